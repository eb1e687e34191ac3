package process

import "math"

const (
	// smallestHeap is the size that Go's collector takes any smaller heap for.
	smallestHeap = 4 << 20
	// firstGoal is the size that any heap may reach. Data that grows beyond it takes the garbage's place.
	firstGoal = 8 << 20
	// leastGrowth is the least percentage of the traced heap by which the heap may grow between collections.
	leastGrowth = 25
	// A traced heap under quickHeap gets half of that. It is quickly collected, and the process's fixed size weighs more.
	quickHeap = 32 << 20
	// busyHeadroom is what a small heap may grow by while garbage comes fast.
	busyHeadroom = 64 << 20
	// largeHeap is the traced size above which a heap may grow only by half of it.
	largeHeap = 512 << 20
	// shedPerGrowth is how many bytes of garbage each byte of new data is excused.
	shedPerGrowth = 2
	// What objects have beyond smallObject bytes counts only one part in largeDiscount. It is
	// mostly slabs' pages and replaced values, whose room would soon outweigh the data.
	smallObject, largeDiscount = 256, 8
	// garbageDecay makes the garbage of each collectorInterval count for about four seconds.
	garbageDecay = 0.975
	// tracedPerScanned allows for the objects without pointers that hang from those with them.
	tracedPerScanned = 4
	// livePerTraced allows for marking and sweeping the pages of slabs, which takes 2 ms a gigabyte.
	livePerTraced = 4
)

// A pacer gives the heap room in proportion to the garbage of the last seconds, and to what a collection costs. Go's
// default of 100% suits none of a server's habits: data that only grows gets twice its size, so do
// slabs that cost the collector little, and scripts on a small dataset spend a quarter of their time collecting.
type pacer struct {
	last Heap
	// recent leaves out what growing data sheds on its way, such as a hash's outgrown bytes.
	recent float64
	// traced estimates the part of the live heap that a collection has to work through.
	traced float64
}

// percent takes a reading of the heap and returns GOGC, as leastGrowth times a power of two.
func (p *pacer) percent(heap Heap) int {
	freed := heap.Allocated - heap.Objects - (p.last.Allocated - p.last.Objects)
	small := min(freed, (heap.Freed-p.last.Freed)*smallObject)
	garbage := max(small+(freed-small)/largeDiscount, 0) - shedPerGrowth*max(heap.Live-p.last.Live, 0)
	p.recent = max(p.recent*garbageDecay+float64(garbage), 0)
	if heap.Collections != p.last.Collections { // at other times Scanned includes garbage
		p.traced = float64(min(heap.Live, max(tracedPerScanned*heap.Scanned, heap.Live/livePerTraced)))
	}
	p.last = heap

	live, traced := float64(max(heap.Live, smallestHeap)), max(p.traced, smallestHeap)
	least := traced * leastGrowth / 100
	if traced < quickHeap {
		least /= 2
	}
	least = max(least, float64(firstGoal-heap.Live))
	headroom := min(p.recent/4, max(traced, busyHeadroom), max(traced/2, largeHeap))
	// Rounded, since each change stops the world.
	doublings := max(math.Floor(math.Log2(100*headroom/live/leastGrowth)), math.Round(math.Log2(100*least/live/leastGrowth)))
	return max(int(leastGrowth*math.Exp2(doublings)), 1)
}
