package process

const (
	// leastExcess is the unused memory that isn't worth a collection.
	leastExcess = 16 << 20
	// The intervals that an excess must last: at first, and after collections that didn't remove it.
	shortestPatience = 5
	longestPatience  = 1200
)

// A returner tells when to collect in order to give memory back. Go collects only
// when it has allocated, so after a flush it would keep the memory for minutes.
type returner struct {
	// allocated is a decaying sum, of about the last second.
	allocated, lastAllocated int64
	// lasted counts the intervals of the present excess.
	lasted, patience int
	// mostUsed is the highest use since the last collection.
	mostUsed int64
}

// due takes a reading of the heap, the pacer's estimate of its traced part, and the bytes of the server's data.
func (r *returner) due(heap Heap, traced, used int64) bool {
	r.allocated += heap.Allocated - r.lastAllocated - r.allocated/10
	r.lastAllocated, r.mostUsed = heap.Allocated, max(r.mostUsed, used)
	held := heap.Objects + heap.Free
	// What the pacer allows, and what a busy server will soon need again, is no excess.
	if held-used <= leastExcess+traced/4+2*r.allocated {
		r.lasted, r.patience = 0, shortestPatience
		return false
	}
	if used < r.mostUsed-r.mostUsed/4 {
		r.patience = shortestPatience
	}
	if r.lasted++; r.lasted < r.patience {
		return false
	}
	// The excess may be in use, by clients' buffers or a script, for as long as they like.
	r.lasted, r.patience, r.mostUsed = 0, min(2*max(r.patience, shortestPatience), longestPatience), used
	return true
}
