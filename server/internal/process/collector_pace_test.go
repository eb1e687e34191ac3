package process

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheHeapGetsRoomOnlyWhileGarbageComes(t *testing.T) {
	const mb = 1 << 20
	var p pacer
	var freed, objects, collections int64
	pointerShare, objectSize := int64(2), int64(64)
	after := func(intervals int, live, garbageEach int64) (percent int) {
		for range intervals {
			freed += garbageEach
			objects += garbageEach / objectSize
			collections++
			percent = p.percent(Heap{Live: live, Objects: live, Allocated: live + freed, Freed: objects, Scanned: live / pointerShare, Collections: collections})
		}
		return percent
	}
	require.Equal(t, 200, after(1, mb, 0), "a server that has just started")
	require.Equal(t, 25, after(10, 500*mb, 0), "data that only grows")
	require.Equal(t, 800, after(50, 8*mb, 20*mb), "scripts on a small dataset")
	require.Equal(t, 100, after(50, 200*mb, 50*mb), "a large dataset at most doubles")
	require.Equal(t, 50, after(50, 1000*mb, 500*mb), "a very large one grows by half")
	require.Equal(t, 12, after(300, 8*mb, 0), "small, and idle again")
	for live := int64(10 * mb); live < 30*mb; live += 2 * mb {
		require.Equal(t, 12, after(1, live, 3*mb), "data that sheds garbage as it grows")
	}
	pointerShare = 1000
	require.Equal(t, 6, after(10, 1000*mb, 0), "slabs cost the collector little")
	require.Equal(t, 25, after(50, 1000*mb, 100*mb), "so beside them even fast garbage gets less room")
	objectSize = 256 << 10
	require.Equal(t, 25, after(300, 20*mb, 5*mb), "pages that drifting sizes leave behind")
}
