package text

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParseInt(t *testing.T) {
	for s, want := range map[string]int64{
		"0": 0, "7": 7, "-12": -12, "9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64,
	} {
		got, ok := ParseInt([]byte(s))
		assert.True(t, ok, s)
		assert.Equal(t, want, got, s)
	}
	for _, s := range []string{
		"", "-", "-0", "+1", "01", " 1", "1 ", "1.0", "9223372036854775808", "-9223372036854775809", "18446744073709551617",
	} {
		_, ok := ParseInt([]byte(s))
		assert.False(t, ok, s)
	}
}

func TestParseFloat(t *testing.T) {
	for s, want := range map[string]float64{
		"1": 1, "+1.5": 1.5, ".5": 0.5, "5.": 5, "007": 7, "1e3": 1000, "0x1e": 30, "0x1p-1": 0.5, "0e9": 0,
		"inf": math.Inf(1), "-Infinity": math.Inf(-1), "5e-324": 5e-324,
	} {
		got, ok := ParseFloat([]byte(s))
		assert.True(t, ok, s)
		assert.Equal(t, want, got, s)
	}
	for _, s := range []string{"", " 1", "1 ", "nan", "1e999", "1e-999", "1_0", "0x_1", "1e", "abc", "1\x00"} {
		_, ok := ParseFloat([]byte(s))
		assert.False(t, ok, s)
	}
}

func TestAppendFloat(t *testing.T) {
	for want, f := range map[string]float64{
		"0": 0, "-0": math.Copysign(0, -1), "3": 3, "2.5": 2.5, "0.10000000000000001": 0.1, "1e+17": 1e17,
		"10000000000000000": 1e16, "1.0000000000000001e-05": 1e-5, "inf": math.Inf(1), "-inf": math.Inf(-1),
	} {
		assert.Equal(t, want, string(AppendFloat(nil, f)))
	}
}
