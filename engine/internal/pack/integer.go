package pack

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strconv"
)

// MaxDigits is the length of the longest integer as text.
const MaxDigits = 20

// Width returns the bytes that n takes in two's complement.
func Width(n int64) int { return bits.Len64(uint64(n^n>>63))/8 + 1 }

// Load reads an integer of 1 to 8 bytes from a block. It takes a whole word, which every block has.
func Load(block []byte, offset, width int) int64 {
	start := max(offset+width-wordBytes, 0)
	word := binary.LittleEndian.Uint64(block[start : start+wordBytes])
	return int64(word<<(8*(start+wordBytes-offset-width)&63)) >> ((64 - 8*width) & 63)
}

// Store writes an integer that fits the width.
func Store(block []byte, offset, width int, n int64) {
	for i := range width {
		block[offset+i] = byte(n)
		n >>= 8
	}
}

// Digits spells the integers of one walk, with an allocation for many. The zero value is ready.
type Digits struct {
	free  []byte
	batch int
}

// DigitsIn returns Digits that use up some room before they allocate.
func DigitsIn(room []byte) Digits { return Digits{free: room} }

// Spell returns n as text, which later calls leave alone.
func (d *Digits) Spell(n int64) []byte {
	if cap(d.free) < MaxDigits {
		d.batch = min(max(4*d.batch, 32), 512)
		d.free = make([]byte, 0, d.batch)
	}
	spelled := strconv.AppendInt(d.free, n, 10)
	d.free = spelled[len(spelled):]
	return slices.Clip(spelled)
}
