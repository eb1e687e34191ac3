package luart

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// garbageInterval is what one run allocates between two looks at the process's
	// size. Ordinary scripts never get that far, so they never wait for a collection.
	garbageInterval = 64 << 20
	// leastSlack keeps a small memory limit from causing a collection at every look.
	leastSlack = 512 << 20

	// How many times the limit scripts may add to the heap's objects, and to the process.
	objectsPerLimit  = 2.25
	residentPerLimit = 3.5
)

// boundGarbage makes room if n more bytes would make the process too large. The limit counts
// only live values, and Go's collector lets huge dead strings pile up and keeps their pages,
// which the next huge string may not fit into. Pages that are handed back are slow to get
// again, and a kill can't cut the handing back short, so that is the last resort.
func (r *Runtime) boundGarbage(n int) {
	a := &r.memory
	a.unchecked = 0
	r.Disown() // a spare table that is dead may hold a huge string
	if a.objects.passed(heapObjects(), n, objectsPerLimit*float64(a.limit)) {
		a.objects.rest = Await(r, func() int64 { runtime.GC(); return heapObjects() }) - a.limit
	}
	if a.resident.passed(processSize(), n, residentPerLimit*float64(a.limit)) {
		a.resident.rest = Await(r, func() int64 { debug.FreeOSMemory(); return processSize() }) - a.limit
	}
}

// A watermark tells a script's share of a measure of memory from the rest.
type watermark struct {
	// rest is the least that the data and the other clients took when room was last made.
	rest int64
}

// passed reports whether n bytes on top of size are more than slack above the rest.
func (w *watermark) passed(size int64, n int, slack float64) bool {
	w.rest = max(min(w.rest, size), 0)
	growth := size + int64(n) - w.rest
	// Growth in proportion to the rest is the collector's own affair.
	return growth > max(w.rest, leastSlack) && float64(growth) > slack
}

// heapObjects returns the bytes of the heap's objects, dead ones included.
func heapObjects() int64 { return metric("/memory/classes/heap/objects:bytes") }

// processSize returns the bytes that Go holds of the system's memory.
func processSize() int64 {
	return metric("/memory/classes/total:bytes") - metric("/memory/classes/heap/released:bytes")
}

func metric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
