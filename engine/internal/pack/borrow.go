package pack

import "unsafe"

// A Shape is all that a run is besides its bytes. With it, a collection can rest in a place that belongs to somebody else.
type Shape struct {
	length      uint32
	count, form uint16
}

// borrowed tells a place from a block of Allocate, whose size is whole words.
func borrowed(block []byte) bool { return cap(block)%wordBytes != 0 }

// PlaceFor returns the size of a place that has room for so many bytes.
func PlaceFor(room int) int { return max(room, wordBytes) + 1 }

// Borrow returns a run that works in the place to which MoveTo brought it, until it needs another size.
func Borrow(place []byte, shape Shape) Run {
	room := len(place)
	if room%wordBytes == 0 {
		room--
	}
	run := Run{Form: shape.form}
	run.Hold(place[:shape.length:room], int(shape.count))
	return run
}

// Borrows reports whether the run is still in the place.
func (r *Run) Borrows(place []byte) bool { return r.data == unsafe.Pointer(unsafe.SliceData(place)) }

// Shape returns what Borrow needs.
func (r *Run) Shape() Shape { return Shape{uint32(r.length()), r.count, r.Form} }

// MoveTo copies the bytes to a place, and uses the run up.
func (r *Run) MoveTo(place []byte) Shape {
	copy(place, r.Bytes())
	Release(r.Bytes())
	return r.Shape()
}

// Own gives the run a block of its own, if it borrows one.
func (r *Run) Own() {
	if r.Packed() && borrowed(r.Bytes()) {
		r.Hold(Copy(r.Bytes()), r.Count())
	}
}

// Detach moves the run to a new head, which borrows nothing.
func (r *Run) Detach() *Run {
	r.Own()
	return new(*r)
}
