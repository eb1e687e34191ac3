package slab

import "unsafe"

// A Ref is an address on Go's heap as numbers, which the collector doesn't follow. So its holder must keep the memory
// alive in another way, until Pointer has returned. Two halves let a Ref and a hash take 12 bytes.
type Ref struct{ low, high uint32 }

// RefTo relies on Go not moving what is on its heap.
func RefTo(p unsafe.Pointer) Ref {
	address := uint64(uintptr(p))
	return Ref{uint32(address), uint32(address >> 32)}
}

// Pointer undoes RefTo.
func (r Ref) Pointer() unsafe.Pointer {
	address := uintptr(uint64(r.high)<<32 | uint64(r.low))
	return *(*unsafe.Pointer)(unsafe.Pointer(&address))
}
