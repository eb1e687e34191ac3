package libm

import "math"

// maxAngle is the largest argument that is reduced accurately here.
const maxAngle = 1 << 40

// Sin is C's sin.
func Sin(x float64) float64 {
	if !reducible(x) {
		return withCNaN(math.Sin(x), x, x)
	}
	return sine(x, 0).hi
}

// Cos is C's cos.
func Cos(x float64) float64 {
	if !reducible(x) {
		return withCNaN(math.Cos(x), x, x)
	}
	return sine(x, 1).hi
}

// Tan is C's tan.
func Tan(x float64) float64 {
	if !reducible(x) {
		return withCNaN(math.Tan(x), x, x)
	}
	return sine(x, 0).over(sine(x, 1)).hi
}

func reducible(x float64) bool { return ordinary(x) && math.Abs(x) < maxAngle }

// sine is sin(x + quarters*π/2).
func sine(x float64, quarters int) wide {
	// Three floats that add up to π/2.
	const first, second = 0x1.921fb54442d18p0, 0x1.1a62633145c07p-54
	const third = math.Pi/2 - first - second
	turns := math.Round(x / (math.Pi / 2))
	rest := widen(x).plus(exactProduct(-turns, first)).plus(exactProduct(-turns, second)).plus(widen(-turns * third))
	quarters += int(turns)

	// An odd quarter has the cosine's series, and an even one the sine's. Both are summed from the smallest term.
	sum, square := widen(1), rest.times(rest)
	for n := 21 - quarters&1; n > 1; n -= 2 {
		sum = widen(1).plus(sum.times(square).over(widen(float64(-n * (n - 1)))))
	}
	if quarters&1 == 0 {
		sum = sum.times(rest)
	}
	if quarters&2 != 0 {
		return sum.negated()
	}
	return sum
}

// Atan is C's atan.
func Atan(x float64) float64 { return Atan2(x, 1) }

// Atan2 is C's atan2.
func Atan2(y, x float64) float64 { return withCNaN(angle(widen(y), widen(x)), x, y) }

// Asin is C's asin.
func Asin(x float64) float64 {
	if math.Abs(x) < 1 {
		return angle(widen(x), otherLeg(x))
	}
	return math.Asin(x)
}

// Acos is C's acos.
func Acos(x float64) float64 {
	if math.Abs(x) < 1 {
		return angle(otherLeg(x), widen(x))
	}
	return math.Acos(x)
}

// otherLeg is the square root of 1 - x*x.
func otherLeg(x float64) wide {
	square := widen(1).plus(exactProduct(-x, x))
	root := math.Sqrt(square.hi)
	return exactSum(root, square.plus(exactProduct(-root, root)).hi/(2*root))
}

// angle turns the point back by package math's answer, and adds the tiny angle that is left.
func angle(y, x wide) float64 {
	guess := math.Atan2(y.hi, x.hi)
	if !ordinary(guess) || !ordinary(x.hi) || !ordinary(y.hi) {
		return guess
	}
	sin, cos := sine(guess, 0), sine(guess, 1)
	return guess + y.times(cos).plus(x.times(sin).negated()).hi/(x.hi*cos.hi+y.hi*sin.hi)
}
