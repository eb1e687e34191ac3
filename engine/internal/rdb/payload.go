package rdb

import (
	"encoding/binary"
	"errors"
)

// A payload is what DUMP and FUNCTION DUMP give: records, then the version in two bytes and a checksum in eight.
const payloadTrailer = 10

// The ways in which a payload can be wrong before its contents are looked at.
var (
	ErrTrailer    = errors.New("the payload's version or checksum is wrong")
	ErrNotLibrary = errors.New("the payload holds something other than libraries")
)

// Dump returns the payload of a value.
func Dump(v Value, compress bool) []byte {
	var b Batch
	b.byte(kindOf(v))
	if b.value(v); kindOf(v) == kindTimedHash {
		return b.payload(TimedVersion, compress)
	}
	return b.payload(Version, compress)
}

// DumpLibraries returns the payload of libraries of functions.
func DumpLibraries(sources []string, compress bool) []byte {
	var b Batch
	for _, source := range sources {
		b.Library(source)
	}
	return b.payload(Version, compress)
}

func (b *Batch) payload(version uint16, compress bool) []byte {
	out, k := make([]byte, 0, b.Size()+payloadTrailer), packer{compress: compress}
	for _, p := range b.pages() {
		out = k.append(out, p)
	}
	out = binary.LittleEndian.AppendUint16(out, version)
	return binary.LittleEndian.AppendUint64(out, checksum(0, out))
}

func openPayload(payload []byte) (*decoder, error) {
	end := len(payload) - payloadTrailer
	if end < 0 || binary.LittleEndian.Uint64(payload[end+2:]) != checksum(0, payload[:end+2]) {
		return nil, ErrTrailer
	}
	version := int(binary.LittleEndian.Uint16(payload[end:]))
	if version > newestVersion && !isValkeys(version) {
		return nil, ErrTrailer
	}
	return &decoder{window: payload[:end], valkey: isValkeys(version)}, nil
}

// Restore returns the value in a payload. A string may be a view of the payload.
func Restore(payload []byte) (Value, error) {
	d, err := openPayload(payload)
	if err != nil {
		return Value{}, err
	}
	kind := d.byte()
	for d.familyRecord(kind) {
		kind = d.byte()
	}
	v := d.value(kind)
	if d.ok() && v.vacant() {
		d.failf("the collection is empty")
	}
	return v, d.err
}

// RestoreLibraries returns the sources in a payload.
func RestoreLibraries(payload []byte) (sources []string, err error) {
	d, err := openPayload(payload)
	if err != nil {
		return nil, err
	}
	for d.ok() && d.at < len(d.window) {
		op := d.byte()
		if op != opLibrary && op != opLibraryDraft {
			return nil, ErrNotLibrary
		}
		sources = append(sources, d.library(op))
	}
	return sources, d.err
}

// Portable reports whether Redis 7.0 can read a payload that has been restored here.
// A stream never counts as such, since its counters may have been mended.
func Portable(payload []byte) bool {
	version := binary.LittleEndian.Uint16(payload[len(payload)-payloadTrailer:])
	return version <= Version && payload[0] < kindStream2 && payload[0] != kindStream1
}
