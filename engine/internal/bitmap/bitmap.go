// Package bitmap treats a byte string as bits, numbered from the top bit of its first byte.
//
// Reads see zeros beyond the end. Writes never grow the string: the caller makes room first.
package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
	"math"
	"math/bits"
)

// Get returns one bit.
func Get(b []byte, at int64) bool { return at>>3 < int64(len(b)) && b[at>>3]&(0x80>>(at&7)) != 0 }

// Set stores one bit.
func Set(b []byte, at int64, on bool) {
	if on {
		b[at>>3] |= 0x80 >> (at & 7)
	} else {
		b[at>>3] &^= 0x80 >> (at & 7)
	}
}

// Count returns the number of ones in the bits from up to, but without, to. The range must lie within b.
func Count(b []byte, from, to int64) int64 {
	if from >= to {
		return 0
	}
	b = b[from>>3 : (to+7)>>3]
	// The bytes at both ends count whole, so what lies outside the range is taken off first.
	count := -int64(bits.OnesCount8(b[0]&^(0xff>>(from&7))) + bits.OnesCount8(b[len(b)-1]&^(0xff<<(-to&7))))
	for ; len(b) >= 8; b = b[8:] {
		count += int64(bits.OnesCount64(binary.LittleEndian.Uint64(b)))
	}
	for _, c := range b {
		count += int64(bits.OnesCount8(c))
	}
	return count
}

// Index returns the first position in a range, as for Count, that holds the wanted bit, or -1.
func Index(b []byte, from, to int64, wanted bool) int64 {
	var barren uint64
	if !wanted {
		barren = math.MaxUint64
	}
	for from < to {
		switch {
		case from&7 == 0 && to-from >= 64 && binary.LittleEndian.Uint64(b[from>>3:]) == barren:
			from += 64
		case Get(b, from) == wanted:
			return from
		default:
			from++
		}
	}
	return -1
}

// And combines src into dst, which is at least as long.
func And(dst, src []byte) {
	combine(dst, src, func(x, y uint64) uint64 { return x & y })
	clear(dst[len(src):])
}

// Or combines src into dst, which is at least as long.
func Or(dst, src []byte) { combine(dst, src, func(x, y uint64) uint64 { return x | y }) }

// Xor combines src into dst, which is at least as long.
func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

// Not flips every bit.
func Not(b []byte) { combine(b, b, func(x, _ uint64) uint64 { return ^x }) }

func combine(dst, src []byte, op func(x, y uint64) uint64) {
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		binary.LittleEndian.PutUint64(dst, op(binary.LittleEndian.Uint64(dst), binary.LittleEndian.Uint64(src)))
	}
	for i, c := range src {
		dst[i] = byte(op(uint64(dst[i]), uint64(c)))
	}
}
