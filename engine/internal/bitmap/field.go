package bitmap

import "math"

// A Field is an integer stored at any bit offset, top bit first. Its width is
// 1 to 64 if it is signed and 1 to 63 if not, so its value always fits an int64.
type Field struct {
	Offset int64
	Width  uint8
	Signed bool
}

// Overflow says what becomes of a value that doesn't fit its field.
type Overflow uint8

// The ways to handle an overflow.
const (
	Wrap Overflow = iota
	Saturate
	Fail
)

// End returns the number of bytes that a string needs to hold the field.
func (f Field) End() int64 { return (f.Offset + int64(f.Width) + 7) >> 3 }

// Get returns the field's value.
func (f Field) Get(b []byte) int64 {
	var n int64
	for i := range int64(f.Width) {
		n <<= 1
		if Get(b, f.Offset+i) {
			n |= 1
		}
	}
	return f.wrap(n)
}

// Set stores the low bits of n.
func (f Field) Set(b []byte, n int64) {
	for at := f.Offset + int64(f.Width) - 1; at >= f.Offset; at, n = at-1, n>>1 {
		Set(b, at, n&1 != 0)
	}
}

// Add returns what the field holds after step is added to its value n, or false if it must stay as it is.
func (f Field) Add(n, step int64, overflow Overflow) (int64, bool) {
	least, most := f.limits()
	sum := n + step
	switch carried := (sum < n) != (step < 0); {
	case !carried && least <= sum && sum <= most:
		return sum, true
	case overflow == Wrap:
		return f.wrap(sum), true
	case step < 0:
		return least, overflow == Saturate
	}
	return most, overflow == Saturate
}

// Fit is Add for a value that replaces the field's. As in Redis, an unsigned
// field takes a negative number for a huge one, so it saturates at the top.
func (f Field) Fit(n int64, overflow Overflow) (int64, bool) {
	if _, most := f.limits(); n < 0 && !f.Signed && overflow == Saturate {
		return most, true
	}
	return f.Add(0, n, overflow)
}

func (f Field) limits() (least, most int64) {
	if f.Signed {
		return math.MinInt64 >> (64 - f.Width), math.MaxInt64 >> (64 - f.Width)
	}
	return 0, math.MaxInt64 >> (63 - f.Width)
}

// wrap reads the low bits of n as a value of the field.
func (f Field) wrap(n int64) int64 {
	spare := 64 - f.Width
	if f.Signed {
		return n << spare >> spare
	}
	return int64(uint64(n) << spare >> spare)
}
