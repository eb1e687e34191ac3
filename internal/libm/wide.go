package libm

import "math"

// A wide is the sum of two floats, and has about 106 bits. hi alone is the sum, correctly rounded.
type wide struct{ hi, lo float64 }

func widen(x float64) wide { return wide{hi: x} }

// exactSum is a + b without rounding.
func exactSum(a, b float64) wide {
	hi := a + b
	fromB := hi - a
	return wide{hi, (a - (hi - fromB)) + (b - fromB)}
}

// exactProduct is a * b without rounding.
func exactProduct(a, b float64) wide {
	hi := float64(a * b)
	return wide{hi, math.FMA(a, b, -hi)}
}

func (a wide) plus(b wide) wide {
	sum := exactSum(a.hi, b.hi)
	return exactSum(sum.hi, sum.lo+a.lo+b.lo)
}

func (a wide) negated() wide { return wide{-a.hi, -a.lo} }

func (a wide) times(b wide) wide {
	product := exactProduct(a.hi, b.hi)
	return exactSum(product.hi, product.lo+a.hi*b.lo+a.lo*b.hi)
}

func (a wide) over(b wide) wide {
	quotient := a.hi / b.hi
	remainder := a.plus(b.times(widen(-quotient)))
	return exactSum(quotient, remainder.hi/b.hi)
}
