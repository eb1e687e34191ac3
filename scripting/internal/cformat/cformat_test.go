package cformat

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func parse(t *testing.T, format string) *Directive {
	t.Helper()
	d, rest, err := Parse(format)
	require.NoError(t, err)
	require.Empty(t, rest)
	return &d
}

func TestIntegers(t *testing.T) {
	for _, c := range []struct {
		format string
		n      int64
		want   string
	}{
		{"d", math.MinInt64, "-9223372036854775808"},
		{"05d", -42, "-0042"},
		{"-05d", 42, "42   "},
		{"+d", 0, "+0"},
		{" d", 7, " 7"},
		{"06.3d", 7, "   007"},
		{".0d", 0, ""},
		{"x", -1, "ffffffffffffffff"},
		{"#06X", 255, "0X00FF"},
		{"#x", 0, "0"},
		{"#o", 8, "010"},
		{"#.0o", 0, "0"},
		{"+u", 3, "3"},
	} {
		d := parse(t, c.format)
		got := d.AppendUint([]byte("a"), uint64(c.n))
		if d.Verb == 'd' {
			got = d.AppendInt([]byte("a"), c.n)
		}
		require.Equal(t, "a"+c.want, string(got), c.format)
	}
}

func TestFloats(t *testing.T) {
	for _, c := range []struct {
		format string
		f      float64
		want   string
	}{
		{"f", 2, "2.000000"},
		{".0f", 0.5, "0"},
		{"#.0f", 2, "2."},
		{"08.2f", -3.14159, "-0003.14"},
		{"#.0e", 12, "1.e+01"},
		{".3E", 0.00012, "1.200E-04"},
		{"g", 100000, "100000"},
		{"g", 1e6, "1e+06"},
		{".0g", 25, "2e+01"},
		{"#g", 1.5, "1.50000"},
		{"#.3g", 999.9, "1.00e+03"},
		{"g", math.Copysign(0, -1), "-0"},
		{"05f", math.Inf(1), "  inf"},
		{"G", math.Inf(-1), "-INF"},
		{"f", math.Copysign(math.NaN(), -1), "-nan"},
	} {
		require.Equal(t, "a"+c.want, string(parse(t, c.format).AppendFloat([]byte("a"), c.f)), c.format)
	}
}

func TestText(t *testing.T) {
	require.Equal(t, "   ab", string(parse(t, "05.2s").AppendString(nil, "abc")))
	require.Equal(t, "x  ", string(parse(t, "-3.0c").AppendChar(nil, 'x')))
}

func TestLimits(t *testing.T) {
	for format, want := range map[string]error{"------d": errFlags, "100d": errTooLong, ".100f": errTooLong} {
		_, _, err := Parse(format)
		require.ErrorIs(t, err, want, format)
	}
}
