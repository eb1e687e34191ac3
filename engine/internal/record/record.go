// Package record is the large form of hashes, sets and sorted sets: a table of keys with values.
//
// The records lie in the table's own slabs, unless they are long, and the table holds no pointers to them. So the
// collector's work doesn't grow with their number. A record may be overwritten or moved by any change to its table.
package record

import (
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/slab"
)

// A Record is the head of a block, in which its key and its value follow.
type Record struct{ keyLen, valueLen uint32 }

const headSize = int(unsafe.Sizeof(Record{}))

func in(block []byte) *Record { return (*Record)(unsafe.Pointer(&block[0])) }

// bytes returns the first bytes of the record's block.
func (r *Record) bytes(n int) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(r)), n) }

// length is the part of the block that is in use.
func (r *Record) length() int { return headSize + int(r.keyLen) + int(r.valueLen) }

// Key returns a view of the key.
func (r *Record) Key() string {
	return unsafe.String((*byte)(unsafe.Pointer(r)), headSize+int(r.keyLen))[headSize:]
}

// Value returns a view of the value, through which it may be changed.
func (r *Record) Value() []byte { return r.bytes(r.length())[headSize+int(r.keyLen):] }

// Ref returns what stands for the record where the collector needn't look.
func (r *Record) Ref() Ref { return Ref(slab.RefTo(unsafe.Pointer(r))) }

// A Ref leads to a record while that is in its table, and the table is alive.
type Ref slab.Ref

// Record undoes Record.Ref.
func (r Ref) Record() *Record { return (*Record)(slab.Ref(r).Pointer()) }

// Key returns a view of the record's key.
func (r Ref) Key() string { return r.Record().Key() }
