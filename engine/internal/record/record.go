// Package record is the large form of hashes, sets and sorted sets: a table of keys with values.
//
// The records lie in the table's own slabs, unless they are few or long, and its index holds no pointers. So the
// collector's work doesn't grow with their number. A record may be overwritten or moved by any change to its table.
package record

import (
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/slab"
)

// A Record is the head of a block, in which its key and its value follow.
type Record struct {
	// keyWord is the key's length, and perhaps looseFlag.
	keyWord, valueLen uint32
}

// looseFlag marks a Record that is part of a looseRecord.
const looseFlag = 1 << 31

// A looseRecord is an allocation of its own, which knows its place in the table's list of those.
type looseRecord struct {
	place int
	Record
}

const looseOffset = int(unsafe.Offsetof(looseRecord{}.Record))

func newLoose(length int) *looseRecord {
	return (*looseRecord)(unsafe.Pointer(&make([]byte, (looseOffset+length+7)&^7)[0]))
}

// loose returns nil for a record in a slab.
func (r *Record) loose() *looseRecord {
	if r.keyWord&looseFlag == 0 {
		return nil
	}
	return (*looseRecord)(unsafe.Add(unsafe.Pointer(r), -looseOffset))
}

func (r *Record) keyLen() int { return int(r.keyWord &^ looseFlag) }

const headSize = int(unsafe.Sizeof(Record{}))

func in(block []byte) *Record { return (*Record)(unsafe.Pointer(&block[0])) }

// bytes returns the first bytes of the record's block.
func (r *Record) bytes(n int) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(r)), n) }

// length is the part of the block that is in use.
func (r *Record) length() int { return headSize + r.keyLen() + int(r.valueLen) }

// Key returns a view of the key.
func (r *Record) Key() string {
	return unsafe.String((*byte)(unsafe.Pointer(r)), headSize+r.keyLen())[headSize:]
}

// Value returns a view of the value, through which it may be changed.
func (r *Record) Value() []byte { return r.bytes(r.length())[headSize+r.keyLen():] }

// Ref returns what stands for the record where the collector needn't look.
func (r *Record) Ref() Ref { return Ref(slab.RefTo(unsafe.Pointer(r))) }

// A Ref leads to a record while that is in its table, and the table is alive.
type Ref slab.Ref

// Record undoes Record.Ref.
func (r Ref) Record() *Record { return (*Record)(slab.Ref(r).Pointer()) }

// Key returns a view of the record's key.
func (r Ref) Key() string { return r.Record().Key() }
