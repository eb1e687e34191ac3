package stream

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
)

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// A workload grows and shrinks a stream whose entries have the IDs 1 to n.
type workload struct {
	*Stream
	n      int
	random *rand.Rand
}

func (w workload) append(perNode int) {
	pairs := pairsOf("job", "12345")
	for i := range w.n {
		w.Append(ID{Ms: uint64(i + 1)}, pairs, NodeLimits{Entries: perNode})
	}
}

func (w workload) deliver(consumers int) {
	g := w.AddGroup("g", ID{}, Unknown)
	for i := range consumers {
		g.AddConsumer(strconv.Itoa(i), 0)
	}
	for i := range w.n {
		g.SetPending(Pending{ID: ID{Ms: uint64(i + 1)}, Consumer: g.Consumer(strconv.Itoa(i % consumers))})
	}
}

// thin calls remove for all but so many of the IDs, in no order.
func (w workload) thin(left int, remove func(ID) bool) {
	for _, i := range w.random.Perm(w.n)[left:] {
		remove(ID{Ms: uint64(i + 1)})
	}
}

func TestSizeFollowsTheHeap(t *testing.T) {
	for name, steps := range map[string][]func(workload){
		"trimmed": {
			func(w workload) { w.append(100) },
			func(w workload) { w.Trim(Trim{MaxLen: int64(w.n / 2)}) },
			func(w workload) { w.Trim(Trim{MaxLen: 1}) },
			func(w workload) { w.Trim(Trim{}) },
		},
		"small nodes": {
			func(w workload) { w.append(1) },
			func(w workload) { w.thin(w.n/3+1, w.Delete) },
			func(w workload) { w.Trim(Trim{MaxLen: 1}) },
		},
		"acknowledged": {
			func(w workload) { w.deliver(3) },
			func(w workload) { w.thin(w.n/3+1, w.Group("g").Acknowledge) },
			func(w workload) {
				for i := range w.n - 3 {
					w.Group("g").Acknowledge(ID{Ms: uint64(i + 1)})
				}
			},
			func(w workload) { w.Group("g").Remove() },
		},
		"consumers": {
			func(w workload) { w.deliver(w.n) },
			func(w workload) {
				w.thin(1, func(id ID) bool { w.Group("g").Consumer(strconv.Itoa(int(id.Ms - 1))).Remove(); return true })
			},
		},
		"groups": {
			func(w workload) {
				for i := range w.n {
					w.AddGroup(strconv.Itoa(i), ID{}, Unknown)
				}
			},
			func(w workload) {
				w.thin(1, func(id ID) bool { w.Group(strconv.Itoa(int(id.Ms - 1))).Remove(); return true })
			},
		},
	} {
		for _, n := range []int{2, 40, 101, 500} {
			streams, random := make([]*Stream, max(20_000/n, 200)), rand.New(rand.NewPCG(1, 1))
			for i := range streams {
				streams[i] = New()
			}
			empty := liveHeap() - len(streams)*New().Size()
			for i, step := range steps {
				counted := 0
				for _, s := range streams {
					step(workload{s, n, random})
					counted += s.Size()
				}
				heap := liveHeap() - empty
				assert.InEpsilon(t, heap, counted, 0.3, "%s, %d entries, step %d", name, n, i)
			}
			runtime.KeepAlive(streams)
		}
	}
}

func TestShrunkStreamGivesItsRoomBack(t *testing.T) {
	for name, shrink := range map[string]func(workload){
		"trimmed": func(w workload) { w.Trim(Trim{MaxLen: 2}) },
		"thinned": func(w workload) { w.thin(2, w.Delete) },
	} {
		w := workload{New(), 100, rand.New(rand.NewPCG(1, 2))}
		w.append(100)
		shrink(w)
		assert.Less(t, w.Size(), 600, name)
		for field, value := range w.Last().All() {
			assert.Equal(t, pairsOf("job", "12345"), [][]byte{field, value}, name)
		}
	}
}
