package luart

import (
	"runtime/debug"
	"runtime/metrics"
)

const (
	// garbageInterval is what one run allocates between two looks at the process's
	// size. Ordinary scripts never get that far, so they never wait for a collection.
	garbageInterval = 64 << 20
	// leastSlack keeps a small memory limit from causing a collection at every look.
	leastSlack = 512 << 20
	// slackPerLimit is how many times the limit scripts may add to the process.
	slackPerLimit = 3
)

// boundGarbage collects, and hands the freed pages back, if n more bytes would make the
// process too large. The limit counts only live values, and Go's collector lets huge dead
// strings pile up and keeps their pages, which the next huge string may not fit into.
func (r *Runtime) boundGarbage(n int) {
	a := &r.memory
	a.unchecked = 0
	resident := processSize()
	a.others = min(a.others, resident)
	// Growth in proportion to the rest of the heap is the collector's own affair.
	growth := resident + int64(n) - a.others
	if growth <= max(a.others, leastSlack) || growth/slackPerLimit <= a.limit {
		return
	}
	resident = Await(r, func() int64 {
		debug.FreeOSMemory()
		return processSize()
	})
	a.others = max(resident-a.limit, 0)
}

// processSize returns the bytes that Go holds of the system's memory.
func processSize() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
