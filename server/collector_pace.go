package server

import (
	"math"
	"os"
	"runtime/debug"

	"github.com/tandemkv/tandem/server/internal/process"
)

const (
	// smallestHeap is the size that Go's collector takes any smaller heap for.
	smallestHeap = 4 << 20
	// leastGrowth is the least percentage by which the heap may grow between collections.
	leastGrowth = 25
	// busyHeadroom is what a small heap may grow by while garbage comes fast.
	busyHeadroom = 64 << 20
	// largeHeap is the size above which a heap may grow only by half.
	largeHeap = 512 << 20
	// garbageDecay makes the garbage of each collectorInterval count for about four seconds.
	garbageDecay = 0.975
)

// paceCollector keeps setting GOGC until the server closes, unless the environment has.
// Go's default of 100 suits neither of a server's habits: data that only grows gets twice
// its size, and scripts on a small dataset spend a quarter of their time collecting.
func (s *Server) paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	percent := leastGrowth
	defer debug.SetGCPercent(debug.SetGCPercent(percent))
	for p := (pacer{}); s.sleep(collectorInterval); {
		if wanted := p.percent(process.ReadHeap()); wanted != percent { // setting it stops the world
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}

// A pacer gives the heap room in proportion to the garbage of the last seconds.
type pacer struct {
	freed  int64
	recent float64
}

// percent takes a reading of the heap and returns GOGC, as leastGrowth times a power of two.
func (p *pacer) percent(heap process.Heap) int {
	freed := heap.Allocated - heap.Objects
	p.recent, p.freed = p.recent*garbageDecay+float64(max(freed-p.freed, 0)), freed
	live := float64(max(heap.Live, smallestHeap))
	headroom := min(p.recent/4, max(live, busyHeadroom), max(live/2, largeHeap))
	return leastGrowth << max(math.Ilogb(100*headroom/live/leastGrowth), 0)
}
