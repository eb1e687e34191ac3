// Package pack is the storage of small collections: one block without pointers, behind a head of 16 bytes.
//
// A block that its collection has left is soon another's. So a view of a collection is good only until
// that collection next changes, and a head is moved, never copied.
package pack

import (
	"math"
	"unsafe"
)

// A Run is the packed bytes of a collection, fewer than 128 KiB. The zero value is empty.
type Run struct {
	// data points to the block, or to a Box's large form if count is unpacked. It keeps either alive.
	data unsafe.Pointer
	// sizes holds the bytes in use, and above lengthBits those to spare.
	sizes uint32
	count uint16
	// Form is for the collection to note how its bytes are laid out.
	Form uint16
}

const (
	lengthBits = 17
	maxSpare   = 1<<(32-lengthBits) - 1
	wordBytes  = 8
	unpacked   = math.MaxUint16
)

// Count returns the number of elements.
func (r *Run) Count() int { return int(r.count) }

// Room returns the size of the block.
func (r *Run) Room() int { return r.length() + int(r.sizes>>lengthBits) }

func (r *Run) length() int { return int(r.sizes & (1<<lengthBits - 1)) }

// Bytes returns the bytes in use, with the rest of the block as their capacity.
func (r *Run) Bytes() []byte {
	return unsafe.Slice((*byte)(r.data), r.Room())[:r.length()]
}

// Hold makes a block from Allocate the run's bytes.
func (r *Run) Hold(block []byte, count int) {
	r.data, r.count = unsafe.Pointer(unsafe.SliceData(block)), uint16(count)
	r.sizes = uint32(min(cap(block)-len(block), maxSpare)<<lengthBits | len(block))
}

// Clone returns a run with a block of its own.
func (r *Run) Clone() Run {
	clone := Run{Form: r.Form}
	clone.Hold(Copy(r.Bytes()), r.Count())
	return clone
}

// Touch brings the first bytes into the processor's cache. The caller must keep the
// result, which means nothing, or the compiler may drop the loads.
func (r *Run) Touch() (sum int) {
	const cacheLine, firstLines = 64, 8
	for b, i := r.Bytes(), 0; i < min(len(b), firstLines*cacheLine); i += cacheLine {
		sum += int(b[i])
	}
	return sum
}

// Packed is false for the run of a Box that holds its large form.
func (r *Run) Packed() bool { return r.count != unpacked }

// A Box holds a collection either as a Run or in its large form, L.
type Box[L any] struct{ Run }

// Large returns nil while the collection is packed.
func (b *Box[L]) Large() *L {
	if b.Packed() {
		return nil
	}
	return (*L)(b.data)
}

// Unpack puts the large form in the place of the run.
func (b *Box[L]) Unpack(large *L) { b.Run = Run{data: unsafe.Pointer(large), count: unpacked} }
