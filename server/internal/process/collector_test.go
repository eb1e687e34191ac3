package process

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheCollectorAlwaysHasRoom(t *testing.T) {
	const mb = 1 << 20
	require.EqualValues(t, 1250*mb, collectorLimit(980*mb, Heap{Live: 100 * mb, Overhead: 20 * mb}))
	require.EqualValues(t, 1250*mb, collectorLimit(100*mb, Heap{Live: 980 * mb, Overhead: 20 * mb}), "a script holds more than maxmemory")
	require.EqualValues(t, 36*mb, collectorLimit(1, Heap{Live: 3 * mb, Overhead: mb}))
	require.Positive(t, collectorLimit(math.MaxInt64, Heap{Overhead: mb}))
}
