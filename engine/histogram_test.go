package engine

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAReadingIsAtMostASixteenthTooHigh(t *testing.T) {
	for d := time.Duration(0); d < 1<<40; d += 1 + d/50 {
		var h histogram
		h.add(d)
		require.GreaterOrEqual(t, h.percentile(50), d)
		require.LessOrEqual(t, h.percentile(50), d+d/16)
	}
}

func TestPercentiles(t *testing.T) {
	var h histogram
	for d := range time.Duration(9) {
		h.add(d + 1)
	}
	h.add(math.MaxInt64)
	require.Equal(t, []time.Duration{1, 5, 9, 1<<40 - 1}, []time.Duration{h.percentile(0), h.percentile(50), h.percentile(90), h.percentile(100)})
}

func TestLatenciesAreReported(t *testing.T) {
	r := newRig(t)
	r.TrackLatency, r.Percentiles = true, []float64{0, 99.9}
	for _, d := range []time.Duration{15, 511, 3000, 3500} {
		r.Lookup([][]byte{word("object"), word("freq")}).stats.track(d)
	}
	require.Equal(t, "latency_percentiles_usec_object|freq:p0=0.015,p99.9=3.583\r\n", r.Info("latencystats"))
	r.do("GET k")
	require.Equal(t, "*2 object|freq *4 calls :4 histogram_usec *4 :1 :2 :4 :4", r.do("LATENCY HISTOGRAM OBJECT nosuch"))
	require.Contains(t, r.do("LATENCY HISTOGRAM"), "get *4 calls :1")
}
