package hll

// The dense encoding packs the registers in six bits each, from the low bits of a byte up.
const (
	registerBits = 6
	registerMask = 1<<registerBits - 1
	denseSize    = headerSize + registers*registerBits/8
)

// window returns where two bytes start that hold a register, and its shift within them.
func window(index int) (at int, shift uint) {
	bit := 8*headerSize + index*registerBits
	at = min(bit/8, denseSize-2)
	return at, uint(bit - 8*at)
}

func (s Sketch) register(index int) uint8 {
	at, shift := window(index)
	return uint8((uint(s[at])|uint(s[at+1])<<8)>>shift) & registerMask
}

func (s Sketch) setRegister(index int, rank uint8) {
	at, shift := window(index)
	flipped := uint(s.register(index)^rank) << shift
	s[at] ^= byte(flipped)
	s[at+1] ^= byte(flipped >> 8)
}

// Densify gives a sparse sketch the dense encoding, in new memory.
func (s *Sketch) Densify() error {
	if s.Dense() {
		return nil
	}
	packed := make(Sketch, denseSize)
	copy(packed, (*s)[:headerSize])
	packed[encodingAt] = dense
	err := s.eachRun(func(first int, r run) {
		for index := first; index < first+r.length && r.rank > 0; index++ {
			packed.setRegister(index, r.rank)
		}
	})
	if err == nil {
		*s = packed
	}
	return err
}
