// Package libm has the math functions whose last digit scripts depend on, as in
// math.floor(math.log10(1000)) or 10^-5, and stored distances too.
//
// Go's math package may be off by one in the last place, while the C library
// under Redis nearly always rounds correctly. These functions work with twice
// the precision and round once. A NaN has the sign that glibc gives it on x86-64.
package libm

import "math"

// A wide can't hold a value outside this range: its low half would overflow or lose bits.
const smallest, largest = 1e-290, 1e300

func ln2() wide { return wide{math.Ln2, math.Ln2 - 0x1.62e42fefa39efp-1} }

func invalid() float64 { return math.Copysign(math.NaN(), -1) }

// withCNaN gives a NaN result C's sign: an argument's own if it is a NaN, or else minus.
func withCNaN(result, x, y float64) float64 {
	switch {
	case !math.IsNaN(result):
		return result
	case math.IsNaN(x):
		return x
	case math.IsNaN(y):
		return y
	}
	return invalid()
}

func ordinary(x float64) bool { return math.Abs(x) > smallest && math.Abs(x) < largest }

// Sqrt is C's sqrt.
func Sqrt(x float64) float64 { return withCNaN(math.Sqrt(x), x, x) }

// Mod is C's fmod.
func Mod(x, y float64) float64 { return withCNaN(math.Mod(x, y), x, y) }

// Exp is C's exp.
func Exp(x float64) float64 {
	// The range ends past the largest result, since math.Exp overflows too soon on amd64.
	const least, most = -708, 710
	if x > least && x < most {
		return exp(widen(x))
	}
	return math.Exp(x)
}

func exp(x wide) float64 {
	doublings := math.Round(x.hi / math.Ln2)
	rest := x.plus(ln2().times(widen(-doublings)))
	return math.Ldexp(expMinusOne(rest).plus(widen(1)).hi, int(doublings))
}

// expMinusOne takes an x below 1/2 in size. It sums the series for a small
// fraction of x, and then doubles the argument with e^2x - 1 = (e^x - 1)(e^x + 1).
func expMinusOne(x wide) wide {
	const halvings = 6
	x = wide{x.hi / (1 << halvings), x.lo / (1 << halvings)}
	t := x.hi
	tail := t * (1.0/24 + t*(1.0/120+t*(1.0/720+t*(1.0/5040+t*(1.0/40320+t/362880)))))
	sixth := wide{1.0 / 6, 1.0/6 - 0x1.5555555555555p-3}
	y := sixth.plus(widen(tail)).times(x).plus(widen(0.5)).times(x).plus(widen(1)).times(x)
	for range halvings {
		y = y.times(y.plus(widen(2)))
	}
	return y
}

// Log is C's log.
func Log(x float64) float64 {
	if x > 0 && x <= math.MaxFloat64 {
		return log(x).hi
	}
	return withCNaN(math.Log(x), x, x)
}

// log improves package math's answer by one step of Newton's method.
func log(x float64) wide {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = 2*fraction, exponent-1
	}
	guess := math.Log(fraction)
	correction := expMinusOne(widen(-guess)).times(widen(fraction)).plus(widen(fraction - 1))
	return ln2().times(widen(float64(exponent))).plus(widen(guess).plus(correction))
}

// Log10 is glibc's log10, which isn't correctly rounded: it rounds each term of
// exponent*log10(2) + log(fraction)/log(10), with the constant in two parts.
func Log10(x float64) float64 {
	const high, low = 3.01029995663611771306e-01, 3.69423907715893078616e-13
	if math.IsNaN(x) {
		return x
	}
	if x <= 0 || x > math.MaxFloat64 {
		return math.Log10(x)
	}
	fraction, exponent := math.Frexp(x)
	if x >= 1 {
		fraction, exponent = 2*fraction, exponent-1
	}
	n := float64(exponent)
	return float64(n*low) + float64(math.Log10E*Log(fraction)) + float64(n*high)
}

// Pow is C's pow.
func Pow(x, y float64) float64 {
	const maxSquaring = 1 << 10
	estimate := math.Pow(x, y)
	switch {
	case estimate == 0 || math.IsInf(estimate, 0) || math.IsNaN(estimate) || !ordinary(y) || math.Abs(x) == 1:
		return withCNaN(estimate, x, y)
	case y == math.Trunc(y) && math.Abs(y) <= maxSquaring && ordinary(x) && ordinary(estimate):
		return wholePower(x, int(y))
	}
	// These two keep the exponent apart, so they serve the whole range.
	return math.Copysign(exp(log(math.Abs(x)).times(widen(y))), estimate)
}

func wholePower(x float64, n int) float64 {
	result, square := widen(1), widen(x)
	for bits := max(n, -n); bits > 0; bits >>= 1 {
		if bits&1 != 0 {
			result = result.times(square)
		}
		square = square.times(square)
	}
	if n < 0 {
		result = widen(1).over(result)
	}
	return result.hi
}
