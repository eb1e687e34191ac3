package process

import (
	"context"
	"math"
	"os"
	"runtime/debug"

	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	// smallestHeap is the size that Go's collector takes any smaller heap for.
	smallestHeap = 4 << 20
	// leastGrowth is the least percentage by which the heap may grow between collections.
	leastGrowth = 25
	// A heap under quickHeap may get half of that. It is quickly collected, and the process's fixed size weighs more.
	quickHeap = 32 << 20
	// busyHeadroom is what a small heap may grow by while garbage comes fast.
	busyHeadroom = 64 << 20
	// largeHeap is the size above which a heap may grow only by half.
	largeHeap = 512 << 20
	// shedPerGrowth is how many bytes of garbage each byte of new data is excused.
	shedPerGrowth = 2
	// garbageDecay makes the garbage of each collectorInterval count for about four seconds.
	garbageDecay = 0.975
)

// PaceCollector keeps setting GOGC until ctx is done, unless the environment has.
// Go's default of 100 suits neither of a server's habits: data that only grows gets twice
// its size, and scripts on a small dataset spend a quarter of their time collecting.
func PaceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	percent := leastGrowth
	defer debug.SetGCPercent(debug.SetGCPercent(percent))
	for p := (pacer{}); room.Sleep(ctx, collectorInterval); {
		if wanted := p.percent(ReadHeap()); wanted != percent { // setting it stops the world
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}

// A pacer gives the heap room in proportion to the garbage of the last seconds. What
// growing data sheds on its way, such as a hash's outgrown bytes, doesn't count.
type pacer struct {
	freed, live int64
	recent      float64
}

// percent takes a reading of the heap and returns GOGC, as leastGrowth times a power of two, or half of it.
func (p *pacer) percent(heap Heap) int {
	freed := heap.Allocated - heap.Objects
	garbage := max(freed-p.freed, 0) - shedPerGrowth*max(heap.Live-p.live, 0)
	p.recent, p.freed, p.live = max(p.recent*garbageDecay+float64(garbage), 0), freed, heap.Live
	live := float64(max(heap.Live, smallestHeap))
	headroom := min(p.recent/4, max(live, busyHeadroom), max(live/2, largeHeap))
	doublings := math.Ilogb(100 * headroom / live / leastGrowth)
	if doublings < 0 && live < quickHeap {
		return leastGrowth / 2
	}
	return leastGrowth << max(doublings, 0)
}
