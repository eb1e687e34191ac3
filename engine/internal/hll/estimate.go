package hll

import (
	"fmt"
	"math"
	"strconv"
)

// A histogram counts the registers of each rank.
type histogram [registerMask + 1]int

// Estimate works out about how many different elements were added, without the cache.
func (s Sketch) Estimate() (int64, error) {
	var ranks histogram
	if s.Dense() {
		for index := range registers {
			ranks[s.register(index)]++
		}
	} else if err := s.eachRun(func(_ int, r run) { ranks[r.rank] += r.length }); err != nil {
		return 0, err
	}
	return ranks.estimate(), nil
}

// Estimate works out about how many different elements the sketches hold between them.
func (u *Union) Estimate() int64 {
	var ranks histogram
	for _, rank := range u {
		ranks[rank]++
	}
	return ranks.estimate()
}

// estimate is Otmar Ertl's improved estimator, which needs no table of biases. Here and
// below, float64 around a product keeps it from being fused, so all machines agree.
func (ranks *histogram) estimate() int64 {
	const m = registers
	sum := float64(m * tau(float64(m-ranks[rankBits+1])/m))
	for rank := rankBits; rank > 0; rank-- {
		sum = float64((sum + float64(ranks[rank])) / 2)
	}
	sum += float64(m * sigma(float64(ranks[0])/m))
	if estimate := math.Round(m * m / (2 * math.Ln2) / sum); estimate < math.MaxInt64 {
		return int64(estimate)
	}
	return math.MaxInt64
}

// sigma corrects for the share x of registers that are still zero.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	sum := x
	for weight, last := 1.0, -1.0; sum != last; weight *= 2 {
		x *= x
		last, sum = sum, sum+float64(x*weight)
	}
	return sum
}

// tau corrects for the share 1-x of registers that can rise no further.
func tau(x float64) float64 {
	if x == 0 {
		return 0
	}
	sum := 1 - x
	for weight, last := 0.5, -1.0; sum != last; weight /= 2 {
		x = math.Sqrt(x)
		last, sum = sum, sum-float64((1-x)*(1-x)*weight)
	}
	return sum / 3
}

// SelfTest counts up to 100,000 in a sketch that starts sparse and in a dense one, and
// checks on the way that the two agree and are within six standard errors of the truth.
func SelfTest(maxSparse int) error {
	sketches := [2]Sketch{New(), New()}
	if err := sketches[1].Densify(); err != nil {
		return err
	}
	var element []byte
	for n, checkpoint := int64(1), int64(1); n <= 100_000; n++ {
		element = strconv.AppendInt(element[:0], n, 10)
		var estimates [2]int64
		for i := range sketches {
			_, err := sketches[i].Add(element, maxSparse)
			if err == nil && n == checkpoint {
				estimates[i], err = sketches[i].Estimate()
			}
			if err != nil {
				return err
			}
		}
		if n == checkpoint {
			if estimates[0] != estimates[1] || math.Abs(float64(estimates[0]-n)) > 6*1.04/math.Sqrt(registers)*float64(n) {
				return fmt.Errorf("%d elements were estimated at %d and %d", n, estimates[0], estimates[1])
			}
			checkpoint *= 10
		}
	}
	return nil
}
