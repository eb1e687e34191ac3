package rdb

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	someModule = "\x81\x45\xe2\x52\x38\xdf\x91\x2c\x03"
	someString = "\x00\x01k\x01v"
	// someTemplate is number 3, with the fields a and b.
	someTemplate = "\xf2\x03\x02\x01a\x01b"
)

// newerFiles are files without their end, each with its one key.
func newerFiles() map[string]string {
	// Sixteen kilobytes less one, where the size after an element has two spellings.
	long := "\xf0" + le(1<<14-6, 4) + strings.Repeat("x", 1<<14-6)
	longSet := func(size string) string {
		return keyed("\x14" + str(le(len(long)+len(size)+7, 4)+le(1, 2)+long+size+"\xff"))
	}
	return map[string]string{
		"REDIS0011" + someString:              "v",
		"REDIS0012" + longSet("\x00\xff\xff"): "set " + long[5:],
		"REDIS0014" + longSet("\x7f\xff"):     "set " + long[5:],
		"REDIS0012\xf7" + someModule + "\x02\x01\x00" + someString + "\xf7" + someModule + "\x02\x02\x02\x00\x00": "v",
		"REDIS0013\xf3\x01meta\x00" + someString:                               "v",
		"REDIS0015" + someTemplate + keyed("\x1e"+lp("\x03", "\x81x", "\x05")): "hash a=x b=5",
		"REDIS0015" + someTemplate + keyed("\x20\x03\x01x\xc0\x05"):            "hash a=x b=5",
		"REDIS0017\xf1" + someString:                                           "v",

		"VALKEY080\xf3\x03job\x01\x05\x40\x99" + someString:                                                "v",
		"VALKEY080" + keyed("\x16\x01\x01a\x01x"+le(-1, 8)):                                                "hash a=x",
		"VALKEY081" + keyed("\x16\x03\x01a\x01x"+le(9, 8)+"\x01b\x01y"+le(-1, 8)+"\x01c\x00"+le(1<<62, 8)): "hash a=x@9 b=y@0 c=@281474976710655",
	}
}

// unchecked ends a file without a checksum.
func unchecked(records string) []byte { return []byte(records + "\xff" + le(0, 8)) }

func TestNewerFilesAreRead(t *testing.T) {
	for records, want := range newerFiles() {
		keys, err := read(unchecked(records))
		require.NoError(t, err, "%.80q", records)
		require.Equal(t, []string{"0/k/0 " + want}, keys)
	}
}

func TestWhatNewerFilesAddIsRefusedByKeyAndType(t *testing.T) {
	const key = `key "k" of database 0: `
	for records, want := range map[string]string{
		"REDIS0014\x1c\x01k":  key + "an array",
		"REDIS0016\x21\x01k":  key + "a compressed bitmap",
		"REDIS0017\x22\x01k":  key + "a set whose members expire",
		"REDIS0017\x23\x01k":  key + "a set whose members expire",
		"REDIS0017\x24\x01k":  key + "a rate limiter",
		"REDIS0017\x25\x01k":  key + "37 is no type",
		"VALKEY081\x17\x01k":  key + "a path hash",
		"VALKEY081\x18\x01k":  key + "24 is no type",
		"VALKEY081\xf2*1\r\n": "a command among the keys",
		"VCS\x01\x02\x00\x01": "compressed other than by LZ4",

		"REDIS0013\xf3\x01meta\x05\x01x\x04" + le(0, 8) + "\x00" + someString: key + "a key with a module's metadata",
		"REDIS0012\xf7" + someModule + "\x02\x01\x02\x01\x00":                 "module type ReJSON-RL",
		"REDIS0012\xf7" + someModule + "\x02\x01\x05\x00\x00":                 "module type ReJSON-RL",

		"REDIS0012" + keyed("\x18"+le(-1, 8)+"\x01\x05\x01a\x01x"):                    "expiry is out of range",
		"REDIS0012" + keyed("\x17"+lp("\x81a", "\x81x", "\xdf\xff")):                  "expiry is out of range",
		"REDIS0012" + keyed("\x17"+lp("\x81a", "\x81x")):                              "listpack is damaged",
		"REDIS0015" + keyed("\x20\x03"):                                               "no hash template 3",
		"REDIS0015" + someTemplate + someTemplate:                                     "template comes twice",
		"REDIS0015\xf2\x00\x00":                                                       "template is empty",
		"REDIS0015" + keyed("\x1f\x01\x02\x01a\x01a\x00\x00"):                         "field comes twice",
		"REDIS0015" + someTemplate + keyed("\x1e"+lp("\x03", "\x01")):                 "listpack is damaged",
		"REDIS0015" + someTemplate + keyed("\x1e"+lp("\x03", "\x01", "\x02", "\x03")): "listpack is damaged",
	} {
		_, err := read(unchecked(records))
		require.ErrorContains(t, err, want, "%q", records)
	}
}

func payloadOf(version int, body string) []byte {
	payload := []byte(body + le(version, 2))
	return binary.LittleEndian.AppendUint64(payload, checksum(0, payload))
}

func TestAPayloadsVersionTellsItsFamily(t *testing.T) {
	for payload, want := range map[string]string{
		string(payloadOf(12, "\x16\x01\x07\x01a\x01x")):      "hash a=x@7",
		string(payloadOf(6, "\x16\x01\x07\x01a\x01x")):       "hash a=x@7",
		string(payloadOf(80, "\x16\x01\x01a\x01x"+le(7, 8))): "hash a=x@7",
		string(payloadOf(17, "\xf1\x00\x01v")):               "v",
	} {
		v, err := Restore([]byte(payload))
		require.NoError(t, err)
		require.Equal(t, want, spell(v))
		require.False(t, Portable([]byte(payload)))
		again := Dump(v, false)
		require.Equal(t, v.Collection != nil, again[len(again)-payloadTrailer] == TimedVersion)
	}
	_, err := Restore(payloadOf(18, "\x00\x01v"))
	require.ErrorIs(t, err, ErrTrailer)
}

// compressedFile holds what "lz4 -B4 -BD -BX --content-size" makes of a file with one long string.
func compressedFile() string {
	return envelope + "\x04\x22M\x18\x5c@\x12\x25\x01\x00\x00\x00\x00\x00\x9c\x1f\x01\x00\x00\xff\x05VALKEY081\x00\x01k\x80\x00\x01\x24\xf8abc\x03\x00" +
		strings.Repeat("\xff", 256) +
		"\xd4Pabcab\x19\xf4D\x083\x00\x00\x00\x0f\xed" +
		strings.Repeat("\xff", 38) +
		"\x1b\x90\xff\x00\x00\x00\x00\x00\x00\x00\x00\xda\xbc3\x10\x00\x00\x00\x00<Blw"
}

func TestACompressedFileIsReadToItsEndAndChecked(t *testing.T) {
	lz4File := compressedFile()
	source := bufio.NewReader(strings.NewReader(lz4File + "rest"))
	r, value := NewReader(source), ""
	require.NoError(t, r.Read(func(e *Entry) error {
		value = spell(e.Value)
		return nil
	}))
	require.Equal(t, strings.Repeat("abc", 25_000), value)
	require.Equal(t, []any{81, true, int64(len(lz4File))}, []any{r.Version, r.Checked, r.Offset()})
	rest, _ := io.ReadAll(source)
	require.Equal(t, "rest", string(rest))

	for file, i := []byte(lz4File), 0; i < len(file); i++ {
		_, err := read(file[:i])
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, i)
		file[i] ^= 1
		_, err = read(file)
		require.Error(t, err, i)
		file[i] ^= 1
	}
}

// FuzzNewerFile has FuzzRead's demand, for the records and the family that its seeds lack.
func FuzzNewerFile(f *testing.F) {
	for records := range newerFiles() {
		f.Add(unchecked(records[:min(len(records), 200)]))
	}
	f.Add([]byte(compressedFile()))
	f.Fuzz(requireRoundTrip)
}

// FuzzLZ4Block goes past the checksums that stop FuzzNewerFile.
func FuzzLZ4Block(f *testing.F) {
	f.Add([]byte("\x3fabc\x03\x00\xff\x01\x10x"))
	f.Fuzz(func(t *testing.T, block []byte) {
		const limit = 1000
		fr := frame{out: []byte("before")}
		fr.expand(block, limit)
		require.LessOrEqual(t, len(fr.out), limit)
		require.True(t, bytes.HasPrefix(fr.out, []byte("before")))
	})
}
