package rdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// A Reader takes a file apart.
type Reader struct {
	// Version is the file's. Like the fields below it is filled in by Read.
	Version int
	// Aux holds the fields that describe the file.
	Aux map[string]string
	// Libraries and Scripts hold sources.
	Libraries, Scripts []string
	// Checked tells whether the file had a checksum to verify.
	Checked bool

	d     decoder
	entry Entry
	key   []byte
}

// NewReader returns a reader that takes no byte from source beyond the file's end.
func NewReader(source *bufio.Reader) *Reader {
	return &Reader{d: decoder{source: source}, Aux: map[string]string{}}
}

// Offset returns the number of bytes read.
func (r *Reader) Offset() int64 { return r.d.offset() }

// Read reads the whole file. It passes each key to store, which may keep a collection
// but must copy bytes. Until Read has returned nil, the keys may be those of a damaged file.
func (r *Reader) Read(store func(*Entry) error) error {
	r.header()
	start := int64(0)
	for more := r.d.ok(); more; more = more && r.d.ok() {
		start = r.Offset()
		more = r.record(store)
	}
	if r.d.ok() {
		return nil
	}
	return fmt.Errorf("at offset %d: %w", start, r.d.err)
}

func (r *Reader) header() {
	head := string(r.d.fixed(len(magic) + 4))
	version, err := strconv.ParseUint(head[len(magic):], 10, 16)
	switch r.Version = int(version); {
	case head[:6] == "VALKEY":
		r.d.fail(Unsupported(fmt.Sprintf("Valkey's own snapshot format (%q)", head)))
	case head[:len(magic)] != magic || err != nil || version == 0:
		r.d.failf("not a snapshot: it starts with %q", head)
	case version > newestVersion:
		r.d.fail(unsupportedVersion(r.Version))
	}
}

func unsupportedVersion(version int) Unsupported {
	return Unsupported(fmt.Sprintf("RDB version %d, which is newer than %d,", version, newestVersion))
}

func (r *Reader) record(store func(*Entry) error) (more bool) {
	switch d, op := &r.d, r.d.byte(); op {
	case opEnd:
		r.end()
		return false
	case opSelect:
		r.entry.DB = int(min(d.number(), math.MaxInt32))
	case opExpiryMillis:
		r.entry.ExpireAt = max(int64(d.uint64()), 1)
	case opExpirySeconds:
		r.entry.ExpireAt = max(1000*signed(d.fixed(4)), 1)
	case opAux:
		r.aux(d.text(), d.text())
	case opLibrary, opLibraryDraft:
		r.Libraries = append(r.Libraries, d.library(op))
	case opModuleAux:
		d.refuseModule()
	case opSlotInfo, opResize, opIdle, opFrequency:
		d.skipHint(op)
	default:
		r.keyed(op, store)
	}
	return true
}

// skipHint passes over the sizes of tables to come, and over a key's standing for eviction.
func (d *decoder) skipHint(op byte) {
	switch op {
	case opFrequency:
		d.byte()
	case opIdle:
		d.number()
	case opResize:
		_, _ = d.number(), d.number()
	case opSlotInfo:
		_, _, _ = d.number(), d.number(), d.number()
	}
}

func (r *Reader) aux(name, value string) {
	if name == scriptField {
		r.Scripts = append(r.Scripts, value)
	} else {
		r.Aux[name] = value
	}
}

// library reads a library's source. The release candidates of Redis 7.0 kept
// beside it what now stands in its first line.
func (d *decoder) library(op byte) string {
	if op == opLibrary {
		return d.text()
	}
	name, engine := d.text(), d.text()
	if described := d.number() != 0; described {
		d.string()
	}
	return fmt.Sprintf("#!%s name=%s\n%s", engine, name, d.string())
}

func (r *Reader) keyed(kind byte, store func(*Entry) error) {
	d, e := &r.d, &r.entry
	if e.Key = d.keep(&r.key); !d.ok() {
		return
	}
	// Old versions of Redis could leave an empty collection behind, which is no key.
	if e.Value = d.value(kind); d.ok() && !e.Value.vacant() {
		d.fail(store(e))
	}
	if !d.ok() {
		d.err = fmt.Errorf("key %.100q of database %d: %w", e.Key, e.DB, d.err)
	}
	*e = Entry{DB: e.DB}
}

var errChecksum = errors.New("the checksum doesn't match the contents")

func (r *Reader) end() {
	r.d.consume()
	if r.Version < firstChecksummed {
		return
	}
	computed := r.d.sum
	stored := binary.LittleEndian.Uint64(r.d.fixed(8))
	if r.Checked = stored != 0; r.Checked && stored != computed {
		r.d.fail(errChecksum)
	}
	r.d.consume()
}
