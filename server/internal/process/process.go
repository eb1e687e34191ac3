// Package process is the room for what belongs to the running program as a whole: its memory and
// processor time, Go's collector, its descriptors and the logger's file.
//
// The process may hold other servers and a host. So its figures are not one server's, taking them
// stops no goroutine, and only a server that is a program of its own may tune the collector.
package process

import (
	"fmt"
	"runtime/metrics"

	"github.com/tandemkv/tandem/engine"
)

// A Heap is the memory that Go's runtime holds, in bytes.
type Heap struct {
	// Live is what the latest collection found in use, and Objects that with all allocated since.
	Live, Objects int64
	// Overhead is stacks, the runtime's own data, and the gaps between objects.
	Overhead int64
	// Free is unused, and has not been given back to the system.
	Free int64
	// Collections counts the collector's cycles.
	Collections int64
	// Allocated counts all bytes ever allocated.
	Allocated int64
	// Freed counts all objects ever freed.
	Freed int64
	// Scanned is the part of Objects that can hold pointers.
	Scanned int64
}

// ReadHeap returns the present figures.
func ReadHeap() Heap {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/gc/cycles/total:gc-cycles"},
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/gc/heap/allocs:bytes"},
		{Name: "/gc/scan/heap:bytes"},
		{Name: "/gc/heap/frees:objects"},
	}
	metrics.Read(samples)
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	heap := Heap{Live: value(0), Objects: value(1), Free: value(2), Collections: value(3), Allocated: value(6), Scanned: value(7), Freed: value(8)}
	heap.Overhead = value(4) - value(5) - heap.Objects - heap.Free
	return heap
}

// Resident returns the bytes of physical memory in use. Where the system
// doesn't tell, it returns those that Go's runtime holds.
func Resident() int64 {
	if bytes := residentBytes(); bytes > 0 {
		return bytes
	}
	heap := ReadHeap()
	return heap.Objects + heap.Overhead + heap.Free
}

// Describe gives the section CPU of INFO.
func Describe(section string, info *engine.Info) {
	if section != "cpu" {
		return
	}
	if user, system, err := CPU(); err == nil {
		info.Text("used_cpu_sys", fmt.Sprintf("%.6f", system.Seconds()))
		info.Text("used_cpu_user", fmt.Sprintf("%.6f", user.Seconds()))
	}
}
