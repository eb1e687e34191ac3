package process

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheHeapGetsRoomOnlyWhileGarbageComes(t *testing.T) {
	const mb = 1 << 20
	var p pacer
	var freed int64
	after := func(intervals int, live, garbageEach int64) (percent int) {
		for range intervals {
			freed += garbageEach
			percent = p.percent(Heap{Live: live, Objects: live, Allocated: live + freed})
		}
		return percent
	}
	require.Equal(t, 25, after(10, 500*mb, 0), "data that only grows")
	require.Equal(t, 800, after(50, 8*mb, 20*mb), "scripts on a small dataset")
	require.Equal(t, 100, after(50, 200*mb, 50*mb), "a large dataset at most doubles")
	require.Equal(t, 50, after(50, 1000*mb, 500*mb), "a very large one grows by half")
	require.Equal(t, 12, after(300, 8*mb, 0), "small, and idle again")
	for live := int64(10 * mb); live < 30*mb; live += 2 * mb {
		require.Equal(t, 12, after(1, live, 3*mb), "data that sheds garbage as it grows")
	}
}
