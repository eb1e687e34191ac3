package record

import (
	"iter"
	"runtime"
	"slices"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/slab"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// fewRecords is the number from which slabs take less room than they cost.
const fewRecords = 32

// A Table copies the keys and values that it is given, which must not be views of it. The zero value is empty.
type Table struct {
	index dict.Table[Ref]
	// slabs is nil until the table has had fewRecords.
	slabs *slab.Heap
	// loose keeps alive the records that came before that or are too long for a slab, and looseBytes is their size.
	loose      []*looseRecord
	looseBytes int
	// peak is the most records that it has had, up to pack.MaxMembers, and long counts those that can't be packed.
	peak, long int32
}

// Len returns the number of records.
func (t *Table) Len() int { return t.index.Len() }

// Size returns the bytes held, without those of the Table itself.
func (t *Table) Size() int {
	size := t.index.Size() + t.looseBytes + cap(t.loose)*int(unsafe.Sizeof(t.loose[0]))
	if t.slabs != nil {
		size += t.slabs.Size()
	}
	return size
}

// Shrunk reports whether the records should be packed. They must be half of the peak,
// so that a collection which hovers at a limit isn't rebuilt over and over.
func (t *Table) Shrunk() bool { return t.long == 0 && t.Len() <= int(t.peak)/2 }

// Record is Ref.Record that keeps the table alive for long enough.
func (t *Table) Record(ref Ref) *Record {
	r := ref.Record()
	runtime.KeepAlive(t)
	return r
}

// Find returns nil if there is no such key.
func (t *Table) Find(key string) *Record {
	if ref := t.index.Find(key); ref != nil {
		return t.Record(*ref)
	}
	return nil
}

// Add inserts a key that the table doesn't hold.
func (t *Table) Add(key string, value []byte) *Record {
	r := t.store(key, value)
	t.index.Add(r.Ref())
	t.peak = max(t.peak, int32(min(t.Len(), pack.MaxMembers)))
	return r
}

// Put gives a key a value, and reports whether the key is new. It includes a Tidy that tells nobody.
func (t *Table) Put(key string, value []byte) (added bool) {
	ref := t.index.Find(key)
	if ref == nil {
		t.Add(key, value)
		return true
	}
	if old := ref.Record(); len(value) == len(old.Value()) {
		copy(old.Value(), value)
	} else {
		t.release(old)
		*ref = t.store(key, value).Ref()
		t.Tidy(nil)
	}
	return false
}

// Delete takes a key out, and returns its record or nil. No record changes before Tidy, which must follow.
func (t *Table) Delete(key string) *Record {
	ref, found := t.index.Delete(key)
	if !found {
		return nil
	}
	r := ref.Record()
	t.release(r)
	return r
}

// Remove is Delete with a Tidy that tells nobody.
func (t *Table) Remove(key string) (found bool) {
	found = t.Delete(key) != nil
	t.Tidy(nil)
	return found
}

// Tidy gives back the room of deleted records. It calls moved, unless that is nil, for each record that it moves.
func (t *Table) Tidy(moved func(from, to *Record)) {
	if t.slabs == nil {
		return
	}
	t.slabs.Tidy(func(from, to []byte) {
		if *t.index.Find(in(to).Key()) = in(to).Ref(); moved != nil {
			moved(in(from), in(to))
		}
	})
}

func (t *Table) store(key string, value []byte) (r *Record) {
	if t.slabs == nil && t.Len() >= fewRecords {
		t.slabs = new(slab.Heap)
	}
	length := headSize + len(key) + len(value)
	if t.slabs != nil && length <= slab.MaxBlock {
		r = in(t.slabs.Allocate(length))
		*r = Record{uint32(len(key)), uint32(len(value))}
	} else {
		l := newLoose(length)
		*l = looseRecord{len(t.loose), Record{uint32(len(key)) | looseFlag, uint32(len(value))}}
		r, t.loose, t.looseBytes = &l.Record, append(t.loose, l), t.looseBytes+looseOffset+length
	}
	block := r.bytes(length)
	copy(block[headSize+copy(block[headSize:], key):], value)
	t.long += r.long()
	return r
}

func (t *Table) release(r *Record) {
	t.long -= r.long()
	l := r.loose()
	if l == nil {
		t.slabs.Free(r.bytes(slab.SizeFor(r.length())))
		return
	}
	last := len(t.loose) - 1
	t.loose[l.place], t.loose[last].place = t.loose[last], l.place
	t.loose, t.looseBytes = slices.Delete(t.loose, last, last+1), t.looseBytes-looseOffset-r.length()
	if len(t.loose) < cap(t.loose)/4 {
		t.loose = slices.Clone(t.loose)
	}
}

// long is 1 for a record that is too long to be packed, and else 0.
func (r *Record) long() int32 {
	if max(r.keyLen(), int(r.valueLen)) > pack.MaxMemberBytes {
		return 1
	}
	return 0
}

// All yields every record. The table must not change meanwhile.
func (t *Table) All() iter.Seq[*Record] {
	return func(yield func(*Record) bool) {
		t.index.All()(func(ref Ref) bool { return yield(t.Record(ref)) })
	}
}

// Scan is dict.Table.Scan.
func (t *Table) Scan(cursor uint64, visit func(*Record)) uint64 {
	return t.index.Scan(cursor, func(ref Ref) { visit(t.Record(ref)) })
}

// Random returns one record of a table that isn't empty, each with the same chance.
func (t *Table) Random() *Record { return t.Record(t.index.Random()) }

// Clone returns a table that shares nothing with t.
func (t *Table) Clone() *Table {
	clone := new(Table)
	for r := range t.All() {
		clone.Add(r.Key(), r.Value())
	}
	return clone
}

// A Batch gathers look-ups that are about to be made.
type Batch = dict.Batch[Ref]

// Expect readies a look-up of key, which is nil if it isn't known. The table may be nil too.
func (t *Table) Expect(b *Batch, key []byte) {
	if t != nil && key != nil && t.Len() > 0 {
		b.Add(&t.index, text.String(key))
	}
}
