package zset

import "unsafe"

// A record is a member with its score. The member's bytes follow it in the same
// allocation, so the tree and the index each hold one pointer per member, to an
// object that the collector needn't look into.
type record struct {
	score  float64
	length uint32
}

const memberOffset = int(unsafe.Offsetof(record{}.length)) + 4

// recordWords is the size of a record's allocation, in words of 8 bytes.
func recordWords(member string) int { return (memberOffset + len(member) + 7) / 8 }

func newRecord(member string) *record {
	block := make([]uint64, recordWords(member))
	r := (*record)(unsafe.Pointer(&block[0]))
	r.length = uint32(len(member))
	copy(unsafe.Slice(r.tail(), len(member)), member)
	return r
}

// tail addresses the member's bytes, which live as long as the record.
func (r *record) tail() *byte { return (*byte)(unsafe.Add(unsafe.Pointer(r), memberOffset)) }

// Key returns the member. It never changes, so it may be kept.
func (r *record) Key() string { return unsafe.String(r.tail(), r.length) }
