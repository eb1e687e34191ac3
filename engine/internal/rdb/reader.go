package rdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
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

	d decoder
	// frame is what d reads, if the file is compressed whole.
	frame *frame
	entry Entry
	key   []byte
}

// NewReader returns a reader that takes no byte from source beyond the file's end.
func NewReader(source *bufio.Reader) *Reader {
	return &Reader{d: decoder{source: source}, Aux: map[string]string{}}
}

// Offset returns the number of bytes read.
func (r *Reader) Offset() int64 {
	if r.frame != nil {
		return r.frame.d.offset()
	}
	return r.d.offset()
}

// Pinned returns the number of keys that were marked not to be evicted. The mark isn't passed on.
func (r *Reader) Pinned() int64 { return r.d.pinned }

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
	head := string(r.d.fixed(len(envelopeMagic)))
	if head == envelopeMagic {
		r.openEnvelope()
		head = ""
	}
	head += string(r.d.fixed(len(magic) + 4 - len(head)))
	digits, redis := strings.CutPrefix(head, magic)
	if !redis {
		digits, r.d.valkey = strings.CutPrefix(head, valkeyMagic)
	}
	version, err := strconv.ParseUint(digits, 10, 16)
	switch r.Version = int(version); {
	case !redis && !r.d.valkey || err != nil || version == 0:
		r.d.failf("not a snapshot: it starts with %q", head)
	case redis && version > newestVersion:
		r.d.fail(Unsupported(fmt.Sprintf("RDB version %d, which is newer than %d,", version, newestVersion)))
	case r.d.valkey && !isValkeys(r.Version):
		r.d.fail(Unsupported(fmt.Sprintf("Valkey's RDB version %d", version)))
	}
}

func (r *Reader) openEnvelope() {
	if head := envelopeMagic + string(r.d.fixed(len(envelope)-len(envelopeMagic))); head != envelope {
		r.d.fail(Unsupported(fmt.Sprintf("a snapshot that is compressed other than by LZ4 (%q)", head)))
	}
	r.frame = new(r.d).frame()
	r.d = decoder{source: bufio.NewReaderSize(r.frame, lz4Reach)}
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
		d.moduleRecord()
	case opSlotInfo, opResize, opIdle, opFrequency:
		d.skipHint(op)
	default:
		if !d.familyRecord(op) {
			r.keyed(op, store)
		}
	}
	return true
}

// familyRecord reads a record that only Redis or only Valkey has, if op starts one.
func (d *decoder) familyRecord(op byte) bool {
	switch {
	case d.valkey && op == opSlotImport:
		d.string() // the job's name
		for range d.each {
			_, _ = d.number(), d.number()
		}
	case d.valkey && op == opCommand:
		d.fail(Unsupported("a command among the keys, as in Valkey's forkless sync,"))
	case d.valkey:
		return false
	case op == opTemplate:
		d.defineTemplate()
	case op == opKeyMetadata:
		d.keyMetadata()
	case op == opPinned:
		d.pinned++
	default:
		return false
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
	if r.frame != nil {
		_, err := r.d.source.Peek(1)
		r.frame.check(errors.Is(err, io.EOF))
		r.d.fail(r.frame.d.err)
		r.Checked = r.Checked || r.frame.checked()
	}
}
