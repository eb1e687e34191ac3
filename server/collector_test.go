package server

import (
	"math"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/process"
)

func TestTheCollectorAlwaysHasRoom(t *testing.T) {
	const mb = 1 << 20
	require.EqualValues(t, 1250*mb, collectorLimit(980*mb, process.Heap{Live: 100 * mb, Overhead: 20 * mb}))
	require.EqualValues(t, 1250*mb, collectorLimit(100*mb, process.Heap{Live: 980 * mb, Overhead: 20 * mb}), "a script holds more than maxmemory")
	require.EqualValues(t, 36*mb, collectorLimit(1, process.Heap{Live: 3 * mb, Overhead: mb}))
	require.Positive(t, collectorLimit(math.MaxInt64, process.Heap{Overhead: mb}))
}

func TestOnlyAGuidedServerSetsGosMemoryLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
	s, err := Start(Config{Settings: map[string]string{"maxmemory": "8gb"}})
	require.NoError(t, err)
	require.EqualValues(t, math.MaxInt64, debug.SetMemoryLimit(-1))

	s.tasks.Go(s.guideCollector)
	require.Eventually(t, func() bool { return debug.SetMemoryLimit(-1) < 11<<30 }, time.Minute, time.Millisecond)
	require.NoError(t, s.Close())
	require.EqualValues(t, math.MaxInt64, debug.SetMemoryLimit(-1))
}
