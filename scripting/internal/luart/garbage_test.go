package luart

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
)

// collectionsForcedBy counts those of a run that reserves size bytes the given number of times.
func collectionsForcedBy(r *Runtime, times, size int) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r.Begin(false)
	for range times {
		r.Reserve(size)
		r.Settle()
	}
	runtime.ReadMemStats(&after)
	return int(after.NumForcedGC - before.NumForcedGC)
}

func TestOnlyAHeavyRunCollectsPiledUpGarbage(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	r := Of(NewState())
	runtime.KeepAlive(make([]byte, leastSlack)) // never touched, so it takes only addresses
	require.Zero(t, collectionsForcedBy(r, 1, garbageInterval), "without a limit")

	r.SetMemoryLimit(garbageInterval)
	for range 3 {
		require.Zero(t, collectionsForcedBy(r, 1, garbageInterval/2), "light runs")
	}
	require.Equal(t, 2, collectionsForcedBy(r, 8, garbageInterval/2), "one to free it, one to hand it back")
	require.Less(t, processSize(), int64(leastSlack))
}

func TestALargeLiveHeapIsNotCollectedOverAndOver(t *testing.T) {
	r := Of(NewState())
	r.SetMemoryLimit(garbageInterval)
	dataset := make([]byte, leastSlack)
	require.Equal(t, 2, collectionsForcedBy(r, 2, garbageInterval/2))
	require.Zero(t, collectionsForcedBy(r, 8, garbageInterval/2))
	runtime.KeepAlive(dataset)
}

func TestPagesAreKeptWhileACollectionIsEnough(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	debug.FreeOSMemory()
	r := Of(NewState())
	r.SetMemoryLimit(leastSlack / 2)
	runtime.KeepAlive(make([]byte, leastSlack+garbageInterval))
	require.Equal(t, 1, collectionsForcedBy(r, 1, garbageInterval))
	require.Less(t, heapObjects(), int64(leastSlack))
}
