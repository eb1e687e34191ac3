package luart

import (
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// MaxNumberText bounds what AppendNumber and AppendNumber17 append.
const MaxNumberText = 32

// MaxNumeral is the longest text that is read as a number. Reading can't be interrupted.
const MaxNumeral = 1 << 20

// AppendNumber appends n as tostring and `..` write it, which is C's %.14g.
func AppendNumber(dst []byte, n float64) []byte { return appendG(dst, n, 14, 1e14) }

// AppendNumber17 appends n as it is passed to a command, which is C's %.17g.
func AppendNumber17(dst []byte, n float64) []byte { return appendG(dst, n, 17, 1e17) }

// FormatNumber is AppendNumber's text as a string.
func FormatNumber(n float64) string {
	var space [MaxNumberText]byte
	return string(AppendNumber(space[:0], n))
}

func appendG(dst []byte, n float64, digits int, firstExponential float64) []byte {
	if i := int64(n); float64(i) == n && i != 0 && math.Abs(n) < firstExponential {
		return strconv.AppendInt(dst, i, 10)
	}
	if math.Signbit(n) {
		dst = append(dst, '-')
	}
	switch {
	case n == 0:
		return append(dst, '0')
	case math.IsNaN(n):
		return append(dst, "nan"...)
	case math.IsInf(n, 0):
		return append(dst, "inf"...)
	}
	return strconv.AppendFloat(dst, math.Abs(n), 'g', digits, 64)
}

// ParseNumber reads s as Lua does: whatever C's strtod accepts, with white space around it.
func ParseNumber(s string) (float64, bool) {
	if n, ok := parseDigits(s); ok {
		return n, true
	}
	if len(s) > MaxNumeral {
		return 0, false
	}
	s = strings.Trim(CString(s), " \t\n\v\f\r")
	n, length := ParseNumberPrefix(s)
	return n, length > 0 && length == len(s)
}

// parseDigits reads the common case, a whole number that a float holds exactly.
func parseDigits(s string) (float64, bool) {
	if len(s) == 0 || len(s) > 15 {
		return 0, false
	}
	var n int64
	for i := range len(s) {
		digit := s[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + int64(digit)
	}
	return float64(n), true
}

// ParseNumberPrefix is C's strtod without leading white space: the longest
// number that s starts with, and its length, which is 0 if there is none.
func ParseNumberPrefix(s string) (n float64, length int) {
	sign, start := 1.0, 0
	if s != "" && (s[0] == '-' || s[0] == '+') {
		if start = 1; s[0] == '-' {
			sign = -1
		}
	}
	if n, length = parseUnsigned(s[start:]); length == 0 {
		return 0, 0
	}
	return math.Copysign(n, sign), start + length
}

const (
	decimalDigits = "0123456789"
	hexDigits     = "0123456789abcdefABCDEF"
)

func parseUnsigned(s string) (n float64, length int) {
	switch {
	case hasPrefixFold(s, "infinity"):
		return math.Inf(1), len("infinity")
	case hasPrefixFold(s, "inf"):
		return math.Inf(1), len("inf")
	case hasPrefixFold(s, "nan"):
		return math.NaN(), len("nan") + nanPayload(s[len("nan"):])
	case hasPrefixFold(s, "0x"):
		if mantissa := mantissaLength(s[2:], hexDigits); mantissa > 0 {
			length = 2 + mantissa
			exponent := exponentLength(s[length:], "p")
			if exponent == 0 {
				return parseChecked(s[:length] + "p0"), length
			}
			return parseChecked(s[:length+exponent]), length + exponent
		}
	}
	if length = mantissaLength(s, decimalDigits); length == 0 {
		return 0, 0
	}
	length += exponentLength(s[length:], "e")
	return parseChecked(s[:length]), length
}

// parseChecked reads well-formed text. The one error left is overflow, which
// comes with the infinity that C gives too.
func parseChecked(s string) float64 {
	n, _ := strconv.ParseFloat(s, 64)
	return n
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && s[0]|0x20 == prefix[0] && strings.EqualFold(s[:len(prefix)], prefix)
}

func span(s, set string) int { return len(s) - len(strings.TrimLeft(s, set)) }

func mantissaLength(s, digits string) int {
	whole := span(s, digits)
	if whole == len(s) || s[whole] != '.' {
		return whole
	}
	if fraction := span(s[whole+1:], digits); whole+fraction > 0 {
		return whole + 1 + fraction
	}
	return 0
}

func exponentLength(s, letter string) int {
	if !hasPrefixFold(s, letter) {
		return 0
	}
	start := 1 + min(span(s[1:], "+-"), 1)
	if digits := span(s[start:], decimalDigits); digits > 0 {
		return start + digits
	}
	return 0
}

// nanPayload is the length of the "(chars)" that may follow "nan".
func nanPayload(s string) int {
	const chars = "0123456789_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	if strings.HasPrefix(s, "(") {
		if end := 1 + span(s[1:], chars); strings.HasPrefix(s[end:], ")") {
			return end + 1
		}
	}
	return 0
}

// Integer truncates n as a C cast to a 64-bit integer does on x86-64, where
// NaN and whatever is out of range become the smallest integer.
func Integer(n float64) int64 {
	if n >= -(1<<63) && n < 1<<63 {
		return int64(n)
	}
	return math.MinInt64
}

// ToNumber gives the value of a number, or of a string that reads as one.
func ToNumber(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return ParseNumber(string(v))
	}
	return 0, false
}

// ToString gives the text of a string or a number.
func ToString(v lua.LValue) (string, bool) {
	switch v := v.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		return FormatNumber(float64(v)), true
	}
	return "", false
}
