package text

import (
	"bytes"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// The shape of x87's 80-bit format. Exponents are those of big.Float.MantExp.
const (
	longPrecision = 64
	longMaxExp    = 16384
	// longMinExp is the exponent of the smallest subnormal number.
	longMinExp = -16444
	// longMaxText is the longest spelling that Redis reads.
	longMaxText = 5*1024 - 1
	// longMaxPower is a written exponent so large that no digits can bring the number back in range.
	longMaxPower = 40000
	longDecimals = 17
)

// A LongDouble is a number as INCRBYFLOAT and HINCRBYFLOAT see it: C's long double
// on x86-64, whatever the machine. It is never NaN. The zero value is 0.
type LongDouble struct{ value big.Float }

// ParseLongDouble reads a number as C's strtold spells it, and refuses what Redis
// refuses: spaces, NaN, and values too large or too small for the format.
func ParseLongDouble(b []byte) (x LongDouble, ok bool) {
	x.value.SetPrec(longPrecision)
	if n, ok := ParseInt(b); ok {
		x.value.SetInt64(n)
		return x, true
	}
	if len(b) == 0 || len(b) > longMaxText {
		return x, false
	}
	negative := b[0] == '-'
	if negative || b[0] == '+' {
		b = b[1:]
	}
	if Is(b, "inf") || Is(b, "infinity") {
		x.value.SetInf(negative)
		return x, true
	}
	numerator, denominator := parseFraction(String(b))
	if numerator == nil {
		return x, false
	}
	// Both operands are exact, so the division is the only rounding.
	x.value.Quo(new(big.Float).SetInt(numerator), new(big.Float).SetInt(denominator))
	if numerator.Sign() != 0 && !inLongRange(&x.value) {
		return x, false
	}
	if negative {
		x.value.Neg(&x.value)
	}
	return x, true
}

// inLongRange reports whether a positive number neither overflows nor rounds to zero.
func inLongRange(f *big.Float) bool {
	halfSmallest := new(big.Float).SetMantExp(big.NewFloat(0.5), longMinExp-1)
	return f.MantExp(nil) <= longMaxExp && f.Cmp(halfSmallest) > 0
}

// parseFraction reads an unsigned decimal or hexadecimal number exactly, or returns nils.
func parseFraction(s string) (numerator, denominator *big.Int) {
	base, marker, radix, digitPower := 10, "eE", int64(10), int64(1)
	if strings.HasPrefix(s, "0x") || strings.HasPrefix(s, "0X") {
		s, base, marker, radix, digitPower = s[2:], 16, "pP", 2, 4
	}
	var power int64
	if i := strings.IndexAny(s, marker); i >= 0 {
		written, ok := new(big.Int).SetString(s[i+1:], 10)
		if !ok {
			return nil, nil
		}
		s, power = s[:i], longMaxPower
		if written.IsInt64() {
			power = min(max(written.Int64(), -longMaxPower), longMaxPower)
		}
	}
	whole, fraction, _ := strings.Cut(s, ".")
	numerator, ok := new(big.Int).SetString(whole+fraction, base)
	if !ok || strings.ContainsAny(s, "+-") {
		return nil, nil
	}
	power -= digitPower * int64(len(fraction))
	scale := new(big.Int).Exp(big.NewInt(radix), big.NewInt(max(power, -power)), nil)
	if power < 0 {
		return numerator, scale
	}
	return numerator.Mul(numerator, scale), big.NewInt(1)
}

// IsInf reports whether x is infinite.
func (x LongDouble) IsInf() bool { return x.value.IsInf() }

// MaxLongDouble returns the largest finite number.
func MaxLongDouble() (x LongDouble) {
	x.value.SetMantExp(new(big.Float).SetUint64(math.MaxUint64), longMaxExp-longPrecision)
	return x
}

// Cmp returns -1, 0 or 1 as x is less than, equal to or greater than y.
func (x LongDouble) Cmp(y LongDouble) int { return x.value.Cmp(&y.value) }

// Neg returns -x.
func (x LongDouble) Neg() (negated LongDouble) {
	negated.value.Neg(&x.value)
	return negated
}

// Add returns x+y, which is infinite if it overflows. One of the two must be finite.
func (x LongDouble) Add(y LongDouble) (sum LongDouble) {
	if sum.value.SetPrec(longPrecision).Add(&x.value, &y.value).MantExp(nil) > longMaxExp {
		sum.value.SetInf(sum.value.Signbit())
	}
	return sum
}

// Append appends a finite x as Redis stores it: rounded to 17 decimals, without trailing zeros or an exponent.
func (x LongDouble) Append(dst []byte) []byte {
	if n, accuracy := x.value.Int64(); accuracy == big.Exact && x.value.IsInt() {
		return strconv.AppendInt(dst, n, 10)
	}
	digits := bytes.TrimSuffix(bytes.TrimRight(x.value.Append(nil, 'f', longDecimals), "0"), []byte("."))
	if string(digits) == "-0" {
		digits = digits[1:]
	}
	return append(dst, digits...)
}

// AddLongDouble appends the sum of x and y, and refuses one that isn't finite.
func AddLongDouble(dst []byte, x, y LongDouble) (_ []byte, finite bool) {
	if x.IsInf() || y.IsInf() {
		return dst, false
	}
	sum := x.Add(y)
	if sum.IsInf() {
		return dst, false
	}
	return sum.Append(dst), true
}
