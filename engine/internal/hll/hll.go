// Package hll is the HyperLogLog, in the bytes that Redis keeps it in, so that a
// value can move between the two servers as a string.
//
// A sketch is a header and 16,384 registers. The header is "HYLL", the encoding,
// three unused bytes, and the last estimate in eight bytes, lowest first, whose top
// bit says that it is out of date. Any client can write these bytes, so nothing here trusts them.
package hll

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/bits"
)

const (
	indexBits = 14
	registers = 1 << indexBits
	// rankBits is what is left of a hash for the rank, which is at most one more.
	rankBits = 64 - indexBits

	magic      = "HYLL"
	encodingAt = 4
	estimateAt = 8
	headerSize = 16
	outOfDate  = 1 << 63

	dense  = 0
	sparse = 1
)

// ErrCorrupt is for a sparse sketch whose runs don't add up to the registers.
var ErrCorrupt = errors.New("corrupt HyperLogLog")

// A Sketch is the bytes of a HyperLogLog. A dense one is always changed in place.
// A sparse one grows and shrinks as by append.
type Sketch []byte

// New returns an empty sketch.
func New() Sketch {
	header := [headerSize]byte{encodingAt: sparse}
	copy(header[:], magic)
	return run{length: registers}.append(header[:])
}

// Valid reports whether s has the header and the size that the other methods need.
func (s Sketch) Valid() bool {
	return len(s) >= headerSize && bytes.HasPrefix(s, []byte(magic)) &&
		(s[encodingAt] == sparse || s[encodingAt] == dense && len(s) == denseSize)
}

// Dense tells the encoding.
func (s Sketch) Dense() bool { return s[encodingAt] == dense }

// Cached returns the estimate in the header, and whether it still holds.
func (s Sketch) Cached() (estimate int64, fresh bool) {
	n := binary.LittleEndian.Uint64(s[estimateAt:])
	return int64(n), n&outOfDate == 0
}

// Cache puts an estimate in the header.
func (s Sketch) Cache(estimate int64) {
	binary.LittleEndian.PutUint64(s[estimateAt:], uint64(estimate))
}

// Invalidate marks the estimate in the header as out of date.
func (s Sketch) Invalidate() { s[headerSize-1] |= outOfDate >> 56 }

// Add counts an element, and reports whether that raised a register. A sparse
// sketch turns dense rather than grow beyond maxSparse bytes.
func (s *Sketch) Add(element []byte, maxSparse int) (raised bool, err error) {
	hash := murmur64A(element)
	rank := bits.TrailingZeros64(hash>>indexBits|1<<rankBits) + 1
	return s.raise(int(hash%registers), uint8(rank), maxSparse)
}

// Absorb raises each register of s to that of u.
func (s *Sketch) Absorb(u *Union, maxSparse int) error {
	for index, rank := range u {
		if rank > 0 {
			if _, err := s.raise(index, rank, maxSparse); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Sketch) raise(index int, rank uint8, maxSparse int) (raised bool, err error) {
	if !s.Dense() {
		if raised, err = s.raiseSparse(index, rank, maxSparse); !errors.Is(err, errOutgrown) {
			return raised, err
		}
		if err = s.Densify(); err != nil {
			return false, err
		}
	}
	if raised = s.register(index) < rank; raised {
		s.setRegister(index, rank)
	}
	return raised, nil
}

// A Union holds the highest rank that some sketches have in each register.
type Union [registers]uint8

// Include adds a sketch to the union.
func (u *Union) Include(s Sketch) error {
	if !s.Dense() {
		return s.eachRun(func(first int, r run) {
			for index := first; index < first+r.length && r.rank > 0; index++ {
				u[index] = max(u[index], r.rank)
			}
		})
	}
	for index := range u {
		u[index] = max(u[index], s.register(index))
	}
	return nil
}

// murmur64A is the 64-bit MurmurHash2 with Redis's seed.
func murmur64A(data []byte) uint64 {
	const seed, multiplier, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	hash := seed ^ uint64(len(data))*multiplier
	for ; len(data) >= 8; data = data[8:] {
		block := binary.LittleEndian.Uint64(data) * multiplier
		hash = (hash ^ (block^block>>shift)*multiplier) * multiplier
	}
	if len(data) > 0 {
		var tail [8]byte
		copy(tail[:], data)
		hash = (hash ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	hash = (hash ^ hash>>shift) * multiplier
	return hash ^ hash>>shift
}
