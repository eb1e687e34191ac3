package text

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAddLongDouble(t *testing.T) {
	for _, tc := range []struct{ x, y, sum string }{
		{"0.1", "0.2", "0.3"},
		{"10.5", "0.1", "10.6"},
		{"1000", "0.1", "1000.09999999999999998"},
		{"5.0e3", "2.0E+2", "5200"},
		{"+.5", "-5.", "-4.5"},
		{"0x1.8p1", "0XA", "13"},
		{"010", "0e99999999999999999999", "10"},
		{"9223372036854775807", "9223372036854775807", "18446744073709551614"},
		{"18446744073709551616", "1", "18446744073709551616"},
		{"1e30", "0", "1000000000000000000024696061952"},
		{"-1e-20", "0", "0"},
		{"1e-4950", "-0", "0"},
	} {
		sum, finite := AddLongDouble([]byte("="), longDouble(t, tc.x), longDouble(t, tc.y))
		assert.True(t, finite)
		assert.Equal(t, "="+tc.sum, string(sum), "%s + %s", tc.x, tc.y)
	}
}

func TestAddLongDoubleRefusesWhatIsNotFinite(t *testing.T) {
	for _, pair := range [][2]string{{"inf", "1"}, {"1", "-Infinity"}, {"+inf", "-inf"}, {"1e4932", "1e4932"}} {
		_, finite := AddLongDouble(nil, longDouble(t, pair[0]), longDouble(t, pair[1]))
		assert.False(t, finite, pair)
	}
}

func TestParseLongDoubleRefusals(t *testing.T) {
	for _, s := range []string{
		"", " 1", "1 ", "1\x00", "nan", "-", ".", "--1", ".-1", "1.2.3", "1e", "1e+", "e1", "1e1_0", "1_0", "1/2", "0x", "0b1", "1p1",
		"1.2e4932", "1e-4951", "0x1p-16446", "1e99999999999999999999", "1e-9223372036854775808", "0." + strings.Repeat("1", 5118),
	} {
		_, ok := ParseLongDouble([]byte(s))
		assert.False(t, ok, "%.30q", s)
	}
}

func longDouble(t *testing.T, s string) LongDouble {
	t.Helper()
	x, ok := ParseLongDouble([]byte(s))
	require.True(t, ok, s)
	return x
}
