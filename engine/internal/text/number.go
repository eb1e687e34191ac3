package text

import (
	"math"
	"strconv"
	"strings"
)

// ParseInt reads the one spelling of a 64-bit integer that Redis accepts: no
// plus sign, leading zero or space.
func ParseInt(b []byte) (int64, bool) {
	negative := len(b) > 1 && b[0] == '-'
	if negative {
		b = b[1:]
	}
	if len(b) == 0 || len(b) > 19 || b[0] == '0' && (negative || len(b) > 1) {
		return 0, false
	}
	var n uint64
	for _, c := range b {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	if negative {
		return -int64(n), n <= 1<<63
	}
	return int64(n), n <= math.MaxInt64
}

// ParseFloat reads a number as C's strtod spells it, and refuses what Redis
// refuses: spaces, NaN, and values too large or too small for a float64.
func ParseFloat(b []byte) (float64, bool) {
	if n, ok := ParseInt(b); ok {
		return float64(n), true
	}
	s := String(b)
	if strings.Contains(s, "_") {
		return 0, false
	}
	exponent := "eE"
	if strings.ContainsAny(s, "xX") {
		exponent = "pP"
		if !strings.ContainsAny(s, exponent) {
			s += "p0" // optional in C, required in Go
		}
	}
	f, err := strconv.ParseFloat(s, 64)
	if err != nil || math.IsNaN(f) {
		return 0, false
	}
	if i := strings.IndexAny(s, exponent); i >= 0 {
		s = s[:i]
	}
	underflow := f == 0 && strings.Trim(s, "+-0.xX") != ""
	return f, !underflow
}

// AppendFloat appends f as C's "%.17g" prints it, but a NaN without a sign, which RESP3 doesn't allow.
func AppendFloat(dst []byte, f float64) []byte {
	switch {
	case f == 0 && math.Signbit(f):
		return append(dst, "-0"...)
	case math.Abs(f) < 1e17 && f == math.Trunc(f):
		return strconv.AppendInt(dst, int64(f), 10)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case math.IsNaN(f):
		return append(dst, "nan"...)
	}
	return strconv.AppendFloat(dst, f, 'g', 17, 64)
}
