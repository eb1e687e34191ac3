// Package rdb reads and writes Redis's snapshot format, as files and as the payloads of DUMP.
//
// It writes version 10, or 12 where fields of hashes expire. It reads Redis's versions 1 to 17
// and Valkey's 80 and 81. Input is never trusted: memory is
// taken only for bytes that have arrived, every structure is checked whole, and
// what Tandem can't hold is refused by name, never dropped.
package rdb

import (
	"hash/crc64"
	"math"
)

const (
	// Version is the format that Redis 7.0 reads and writes.
	Version = 10
	// RedisVersion is the release that such a file names as its writer: one that can read it.
	RedisVersion = "7.0.15"
	// TimedVersion is the format of a *hash.Timed, and of a file that has one.
	TimedVersion = 12
	// TimedRedisVersion is the release that such a file names.
	TimedRedisVersion = "7.4.1"
	// newestVersion is that of Redis 8.12.
	newestVersion = 17
	// firstChecksummed is the first version whose files end in a checksum.
	firstChecksummed = 5

	magic       = "REDIS"
	valkeyMagic = "VALKEY"
	// scriptField names the aux fields that hold scripts. Redis 7 skips them.
	scriptField = "lua"
	// maxString leaves an item room to round a string up within 31 bits.
	maxString = math.MaxInt32 - 1<<20
)

// isValkeys reports whether a version is that of Valkey 9.0 to 9.2.
func isValkeys(version int) bool { return version == 80 || version == 81 }

// The first byte of a record is an opcode, or the kind of a key's value.
const (
	kindString             = 0
	kindList               = 1
	kindSet                = 2
	kindZSetText           = 3
	kindHash               = 4
	kindZSet               = 5
	kindModuleDraft        = 6
	kindModule             = 7
	kindHashZipmap         = 9
	kindListZiplist        = 10
	kindIntset             = 11
	kindZSetZiplist        = 12
	kindHashZiplist        = 13
	kindListOfZiplists     = 14
	kindStream1            = 15
	kindHashListpack       = 16
	kindZSetListpack       = 17
	kindListOfListpacks    = 18
	kindStream2            = 19
	kindSetListpack        = 20
	kindStream3            = 21
	kindTimedHashDraft     = 22
	kindTimedListpackDraft = 23
	kindTimedHash          = 24
	kindTimedListpack      = 25
	kindStream4            = 26
	kindStream5            = 27
	kindArray              = 28
	kindTemplateListpack   = 29
	kindNumberedListpack   = 30
	kindTemplateValues     = 31
	kindNumberedValues     = 32
	kindBitmap             = 33
	kindTimedSetListpack   = 34
	kindTimedSet           = 35
	kindRateLimit          = 36

	// Valkey shares the kinds up to kindStream3 and the opcodes from opSlotInfo on, and has these of its own.
	kindValkeyTimedHash = 22
	kindPathHash        = 23
	opCommand           = 242
	opSlotImport        = 243

	opPinned        = 241
	opTemplate      = 242
	opKeyMetadata   = 243
	opSlotInfo      = 244
	opLibrary       = 245
	opLibraryDraft  = 246
	opModuleAux     = 247
	opIdle          = 248
	opFrequency     = 249
	opAux           = 250
	opResize        = 251
	opExpiryMillis  = 252
	opExpirySeconds = 253
	opSelect        = 254
	opEnd           = 255
)

// The first byte of a length says how long it is, or that a string has a special form.
const (
	length14    = 0x40
	length32    = 0x80
	length64    = 0x81
	stringInt8  = 0xC0
	stringInt16 = 0xC1
	stringInt32 = 0xC2
	stringLZF   = 0xC3
)

// A Collection is a *list.List, *set.Set, *zset.Set, *hash.Hash, *hash.Timed or *stream.Stream.
type Collection interface {
	Type() string
	Encoding() string
	Len() int
	Size() int
}

// A Value is a collection, or a string if Collection is nil.
type Value struct {
	String     []byte
	Collection Collection
}

// An Entry is a key with all that a file says about it.
type Entry struct {
	DB    int
	Key   []byte
	Value Value
	// ExpireAt is a positive Unix millisecond, or 0 for never.
	ExpireAt int64
}

// jones is the table of Redis's CRC-64. It is never written to.
var jones = crc64.MakeTable(0x95AC9329AC4BC9B5)

// checksum extends sum over p. Unlike package crc64, Redis inverts nothing at either end.
func checksum(sum uint64, p []byte) uint64 { return ^crc64.Update(^sum, jones, p) }
