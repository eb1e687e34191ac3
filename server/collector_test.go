package server

import (
	"math"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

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
