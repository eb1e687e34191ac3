package rdb

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

const (
	// pageSize is where a batch starts a new page, so that growing never copies much.
	pageSize = 64 << 10
	// minCompressed is the shortest string that is worth compressing.
	minCompressed = 21
	// maxInt32Text is the length of "-2147483648".
	maxInt32Text = 11
)

// A Batch holds copies of records. Adding to it costs little more than copying:
// compression and the checksum are left to the Writer. Batches may be written in
// any order. The zero value is empty.
type Batch struct {
	full []page
	page
	fullBytes int
	// selected is one more than the database that the records so far leave selected.
	selected int
	listpack []byte
}

type page struct {
	data []byte
	// long holds the offsets of the strings that are worth compressing.
	long []int
}

// Size returns the bytes held.
func (b *Batch) Size() int { return b.fullBytes + len(b.data) }

// Reset empties the batch, and keeps a little of its memory.
func (b *Batch) Reset() {
	kept := b.page
	if *b = (Batch{}); cap(kept.data) <= 4*pageSize {
		b.page = page{kept.data[:0], kept.long[:0]}
	}
}

// Aux adds a field that describes the file.
func (b *Batch) Aux(name, value string) {
	b.byte(opAux)
	b.string(text.Bytes(name))
	b.string(text.Bytes(value))
}

// Script adds the source of a script.
func (b *Batch) Script(source string) { b.Aux(scriptField, source) }

// Library adds the source of a library of functions.
func (b *Batch) Library(source string) {
	b.byte(opLibrary)
	b.string(text.Bytes(source))
}

// Counts announces how many keys a database has, and how many of them expire.
func (b *Batch) Counts(db, keys, volatile int) {
	b.selectDB(db)
	b.byte(opResize)
	b.count(keys)
	b.count(volatile)
}

// Entry adds a key.
func (b *Batch) Entry(e Entry) {
	b.selectDB(e.DB)
	if e.ExpireAt != 0 {
		b.byte(opExpiryMillis)
		b.fixed(uint64(e.ExpireAt))
	}
	b.byte(kindOf(e.Value))
	b.string(e.Key)
	b.value(e.Value)
}

func (b *Batch) selectDB(db int) {
	if b.selected != db+1 {
		b.selected = db + 1
		b.byte(opSelect)
		b.count(db)
	}
}

// kindOf chooses the plain kinds: they are the quickest to write, and a reader
// picks its own compact encoding for them by its own limits.
func kindOf(v Value) byte {
	switch v.Collection.(type) {
	case nil:
		return kindString
	case *list.List:
		return kindList
	case *set.Set:
		return kindSet
	case *zset.Set:
		return kindZSet
	case *hash.Hash:
		return kindHash
	case *hash.Timed:
		return kindTimedHash
	case *stream.Stream:
		return kindStream2
	}
	panic(fmt.Sprintf("rdb: no way to write a %T", v.Collection))
}

func (b *Batch) value(v Value) {
	switch c := v.Collection.(type) {
	case nil:
		b.string(v.String)
	case *list.List:
		b.count(c.Len())
		for element := range c.All() {
			b.string(element)
		}
	case *set.Set:
		b.count(c.Len())
		for member := range c.All() {
			b.string(text.Bytes(member))
		}
	case *zset.Set:
		b.count(c.Len())
		for e := range c.Range(zset.Span{To: c.Len()}, true) { // Redis builds a skip list fastest from its end
			b.string(text.Bytes(e.Member))
			b.fixed(math.Float64bits(e.Score))
		}
	case *hash.Hash:
		b.count(c.Len())
		for e := range c.All() {
			b.string(e.Field)
			b.string(e.Value)
		}
	case *hash.Timed:
		b.timedHash(c)
	case *stream.Stream:
		b.stream(c)
	}
}

func (b *Batch) byte(c byte)     { b.data = append(b.data, c) }
func (b *Batch) fixed(n uint64)  { b.data = binary.LittleEndian.AppendUint64(b.data, n) }
func (b *Batch) number(n uint64) { b.data = appendLength(b.data, n) }
func (b *Batch) count(n int)     { b.number(uint64(n)) }

func (b *Batch) string(s []byte) {
	if len(b.data) >= pageSize {
		b.full, b.fullBytes = append(b.full, b.page), b.Size()
		b.page = page{data: make([]byte, 0, pageSize+pageSize/8)}
	}
	if len(s) <= maxInt32Text {
		if n, ok := text.ParseInt(s); ok && n == int64(int32(n)) {
			b.data = appendInteger(b.data, int32(n))
			return
		}
	}
	if len(s) >= minCompressed {
		b.long = append(b.long, len(b.data))
	}
	b.count(len(s))
	b.data = append(b.data, s...)
}

func (b *Batch) pages() []page { return append(slices.Clip(b.full), b.page) }

func appendLength(dst []byte, n uint64) []byte {
	switch {
	case n < 1<<6:
		return append(dst, byte(n))
	case n < 1<<14:
		return append(dst, length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(dst, length32), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(dst, length64), n)
}

func appendInteger(dst []byte, n int32) []byte {
	switch n {
	case int32(int8(n)):
		return append(dst, stringInt8, byte(n))
	case int32(int16(n)):
		return binary.LittleEndian.AppendUint16(append(dst, stringInt16), uint16(n))
	}
	return binary.LittleEndian.AppendUint32(append(dst, stringInt32), uint32(n))
}
