package luart

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNumberText(t *testing.T) {
	for _, c := range []struct {
		n            float64
		short, exact string
	}{
		{0, "0", "0"},
		{math.Copysign(0, -1), "-0", "-0"},
		{-12, "-12", "-12"},
		{0.1, "0.1", "0.10000000000000001"},
		{0.0001, "0.0001", "0.0001"},
		{0.00001, "1e-05", "1.0000000000000001e-05"},
		{99999999999999, "99999999999999", "99999999999999"},
		{1e14, "1e+14", "100000000000000"},
		{1 << 53, "9.007199254741e+15", "9007199254740992"},
		{1e17, "1e+17", "1e+17"},
		{1200000.0000000002, "1200000", "1200000.0000000002"},
		{math.Inf(-1), "-inf", "-inf"},
		{math.Copysign(math.NaN(), -1), "-nan", "-nan"},
	} {
		require.Equal(t, c.short, FormatNumber(c.n))
		require.Equal(t, c.exact, string(AppendNumber17(nil, c.n)))
	}
}

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]float64{
		"010": 10, "\v 8 \r\n": 8, "1e3": 1000, ".5": 0.5, "5.": 5, "+1E-2": 0.01, "-0x10": -16, "0x.8": 0.5,
		"0x1p4": 16, "0xFFFFFFFFFFFFFFFF": 1 << 64, "1e999": math.Inf(1), "-Infinity": math.Inf(-1), "7\x00x": 7,
	} {
		got, ok := ParseNumber(text)
		require.True(t, ok, text)
		require.Equal(t, want, got, text)
	}
	for _, text := range []string{"", " ", ".", "-", "1e", "1e+", "0x", "0x1p", "1_0", "0b1", "8 8", "--1", "infin", "nan("} {
		_, ok := ParseNumber(text)
		require.False(t, ok, text)
	}
}
