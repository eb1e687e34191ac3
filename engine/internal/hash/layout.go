package hash

import (
	"math"
	"unsafe"
)

// A Hash maps fields to values.
//
// It takes 16 bytes where a slice, a count and a pointer would take 48, which is
// an eighth of all that a small hash costs. Only this file may read data.
type Hash struct {
	// data points to the packed bytes, or to a table if count is unpacked. It keeps either alive.
	data unsafe.Pointer
	// length and spare are the packed bytes in use, and those free after them.
	length uint32
	spare  uint16
	count  uint16
}

const unpacked = math.MaxUint16

// table returns nil while the hash is packed.
func (h *Hash) table() *table {
	if h.count != unpacked {
		return nil
	}
	return (*table)(h.data)
}

// packed is only for a hash without a table.
func (h *Hash) packed() packed {
	return unsafe.Slice((*byte)(h.data), h.length+uint32(h.spare))[:h.length]
}

func withTable(t *table) *Hash { return &Hash{data: unsafe.Pointer(t), count: unpacked} }

func withPacked(p packed, count uint16) *Hash {
	spare := min(cap(p)-len(p), math.MaxUint16)
	return &Hash{data: unsafe.Pointer(unsafe.SliceData(p)), length: uint32(len(p)), spare: uint16(spare), count: count}
}
