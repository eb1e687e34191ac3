package rdb

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// spell gives a value as words, sorted where the value has no order.
func spell(v Value) string {
	var words []string
	switch c := v.Collection.(type) {
	case nil:
		return string(v.String)
	case *list.List:
		for element := range c.All() {
			words = append(words, string(element))
		}
	case *set.Set:
		words = slices.Sorted(c.All())
	case *hash.Hash:
		for e := range c.All() {
			words = append(words, fmt.Sprintf("%s=%s", e.Field, e.Value))
		}
		slices.Sort(words)
	case *hash.Timed:
		for e := range c.All() {
			words = append(words, fmt.Sprintf("%s=%s@%d", e.Field, e.Value, c.Expiry(e.Field)))
		}
		slices.Sort(words)
	case *zset.Set:
		for e := range c.All() {
			words = append(words, fmt.Sprint(e.Member, "=", e.Score))
		}
	case *stream.Stream:
		words = spellStream(c)
	}
	return v.Collection.Type() + " " + strings.Join(words, " ")
}

func spellStream(s *stream.Stream) (words []string) {
	for e := range s.All() {
		words = append(words, fmt.Sprint(e.ID))
		for name, value := range e.All() {
			words = append(words, fmt.Sprintf("%s=%s", name, value))
		}
	}
	words = append(words, fmt.Sprint("last", s.LastID, "deleted", s.MaxDeletedID, "added=", s.EntriesAdded))
	for g := range s.Groups() {
		words = append(words, fmt.Sprint(g.Name(), g.LastID, "read=", g.EntriesRead))
		for p := range g.PendingFrom(stream.ID{}) {
			words = append(words, fmt.Sprint(p.Consumer.Name(), "@", p.Consumer.SeenAt, ":", p.ID, "@", p.DeliveredAt, "x", p.Deliveries))
		}
	}
	return words
}

func fileOf(version int, records string) []byte {
	file := fmt.Appendf(nil, "REDIS%04d%s\xff", version, records)
	if version < firstChecksummed {
		return file
	}
	return binary.LittleEndian.AppendUint64(file, checksum(0, file))
}

// read spells a file's keys. The file comes a byte at a time, so that every field spans two windows.
func read(file []byte) ([]string, error) {
	return readFrom(iotest.OneByteReader(bytes.NewReader(file)))
}

func readFrom(source io.Reader) (keys []string, err error) {
	err = NewReader(bufio.NewReader(source)).Read(func(e *Entry) error {
		keys = append(keys, fmt.Sprintf("%d/%s/%d %s", e.DB, e.Key, e.ExpireAt, spell(e.Value)))
		return nil
	})
	return keys, err
}

func str(s string) string { return string(appendLength(nil, uint64(len(s)))) + s }
func le(n, size int) string {
	return string(binary.LittleEndian.AppendUint64(nil, uint64(n))[:size])
}

// lp and zl frame elements that are spelled out byte by byte.
func lp(elements ...string) string {
	var body string
	for _, e := range elements {
		body += e + le(len(e), 1)
	}
	return str(le(len(body)+7, 4) + le(len(elements), 2) + body + "\xff")
}

func zl(elements ...string) string {
	body, previous := "", 0
	for _, e := range elements {
		body, previous = body+le(previous, 1)+e, len(e)+1
	}
	return str(le(len(body)+11, 4) + le(10+len(body)-previous, 4) + le(len(elements), 2) + body + "\xff")
}

// The parts of a stream with the entries 5-1, 5-2 (deleted) and 6-0, of which the first is pending.
func streamParts() (entries, pending, owned string) {
	id := string(appendRawID(nil, stream.ID{Ms: 5, Seq: 1}))
	node := lp("\x02", "\x01", "\x01", "\x81f", "\x00",
		"\x02", "\x00", "\x00", "\x81a", "\x04",
		"\x03", "\x00", "\x01", "\x81b", "\x04",
		"\x00", "\x01", "\xdf\xff", "\x01", "\x81g", "\x07", "\x06")
	return "\x01" + str(id) + node + "\x02\x06\x00", "\x01" + id + le(70, 8) + "\x02\x01\x01c" + le(80, 8), "\x01" + id
}

// encodings are values in every form, by their kind and bytes.
func encodings() map[string]string {
	entries, pending, owned := streamParts()
	const counters, spelled = "\x05\x01\x05\x02\x03", "stream {5 1} f=a {6 0} g=7 last{6 0}"
	return map[string]string{
		"\x00\xc0\xff":                                     "-1",
		"\x00\xc1\x00\x80":                                 "-32768",
		"\x00\xc2\xff\xff\xff\x7f":                         "2147483647",
		"\x00\x81\x00\x00\x00\x00\x00\x00\x00\x01x":        "x",
		"\x00\xc3\x06\x0e\x01ab\xe0\x03\x01":               "ababababababab",
		"\x01\x02\x01a\xc0\x05":                            "list a 5",
		"\x02\x02\x01b\x01a":                               "set a b",
		"\x03\x03\x01a\x031.5\x01b\xfe\x01c\xff":           "zset c=-Inf a=1.5 b=+Inf",
		"\x04\x01\xc0\x01\xc0\x02":                         "hash 1=2",
		"\x05\x01\x01a" + le(0x4004<<48, 8):                "zset a=2.5",
		"\x09" + str("\x01\x01f\x01\x02v..\xff"):           "hash f=v",
		"\x0b" + str(le(2, 4)+le(2, 4)+le(-2, 2)+le(9, 2)): "set -2 9",
		"\x0b" + str(le(8, 4)+le(1, 4)+le(-1<<40, 8)):      "set -1099511627776",

		"\x0a" + zl("\x00", "\x40\x01a", "\x80\x00\x00\x00\x01b", "\xf1", "\xfd", "\xfe\xff"):                "list  a b 0 12 -1",
		"\x0a" + zl("\xc0"+le(-2, 2), "\xf0"+le(-3, 3), "\xd0"+le(-4, 4), "\xe0"+le(-5, 8)):                  "list -2 -3 -4 -5",
		"\x0c" + zl("\x01a", "\xf3", "\x01b", "\x03inf"):                                                     "zset a=2 b=+Inf",
		"\x0d" + zl("\x01f", "\x01v"):                                                                        "hash f=v",
		"\x0e\x03" + zl("\x01a") + zl() + zl("\x01b"):                                                        "list a b",
		"\x10" + lp("\x01", "\x02", "\x80", "\xe0\x01v"):                                                     "hash 1=2 =v",
		"\x11" + lp("\x81a", "\x84-0.5", "\x81b", "\xd0\x00"):                                                "zset b=-4096 a=-0.5",
		"\x12\x02\x01\x01a\x02" + lp("\xf1"+le(-2, 2), "\xf2"+le(-3, 3), "\xf3"+le(-4, 4), "\xf4"+le(-5, 8)): "list a -2 -3 -4 -5",
		"\x14" + lp("\xf0\x01\x00\x00\x00a", "\x7f"):                                                         "set 127 a",

		"\x16\x02\x07\x01a\x01x\x00\x01b\x01y":                                 "hash a=x@7 b=y@0",
		"\x17" + lp("\x81a", "\x01", "\x07", "\x81b", "\x02", "\x00"):          "hash a=1@7 b=2@0",
		"\x18" + le(1<<40, 8) + "\x03\x01\x01a\x01x\x00\x01b\x00\x03\x01c\x00": "hash a=x@1099511627776 b=@0 c=@1099511627778",
		"\x19" + le(1<<40, 8) + lp("\x01", "\x02", "\xf4"+le(1<<40, 8)):        "hash 1=2@1099511627776",
		"\x19" + le(0, 8) + lp("\x81a", "\x81x", "\x00"):                       "hash a=x",
		"\x1d\x00" + lp("\x07", "\x81b") + lp("\x09", "\x81x", "\x05"):         "hash 7=x b=5",
		"\x1f\x01\x02\x01a\x01b\x01x\xc0\x05":                                  "hash a=x b=5",

		"\x0f" + entries[:len(entries)-3] + "\x09\x06\x00\x00":                              spelled + "deleted{0 0}added=2",
		"\x0f" + entries + "\x01\x01g\x05\x01" + pending + owned:                            spelled + "deleted{0 0}added=2 g{5 1}read=1 c@80:{5 1}@70x2",
		"\x13" + entries + counters + "\x01\x01g\x05\x01\x01" + pending + owned:             spelled + "deleted{5 2}added=3 g{5 1}read=1 c@80:{5 1}@70x2",
		"\x15" + entries + counters + "\x01\x01g\x05\x01\x01" + pending + le(75, 8) + owned: spelled + "deleted{5 2}added=3 g{5 1}read=1 c@80:{5 1}@70x2",
	}
}

func keyed(value string) string { return value[:1] + "\x01k" + value[1:] }

func TestEveryEncodingIsReadAndWrittenBack(t *testing.T) {
	for encoded, want := range encodings() {
		keys, err := read(fileOf(12, keyed(encoded)))
		require.NoError(t, err, want)
		require.Equal(t, []string{"0/k/0 " + want}, keys)

		d := decoder{window: []byte(encoded)}
		again, err := Restore(Dump(d.value(d.byte()), true))
		require.NoError(t, err, want)
		require.Equal(t, want, spell(again))
	}
}

func TestRecordsAroundKeys(t *testing.T) {
	records := "\xfa\x03lua\x01s\xfa\x01n\xc0\x07\xf5\x01l\xfe\x02\xfb\x03\x02\xf4\x7f\xff\x03\x02" +
		"\xfc" + le(1234, 8) + "\xf8\x40\x99\x00\x01a\x01v" + "\xfd" + le(9, 4) + "\xf9\xc8\x00\x01b\x01v" +
		"\xfc" + le(5, 8) + "\x02\x05empty\x00" + "\x00\x01c\x01v" + "\xfe\x00\xfc" + le(0, 8) + "\x00\x01d\x01v"
	for version := 1; version <= newestVersion; version++ {
		keys, err := read(fileOf(version, records))
		require.NoError(t, err)
		require.Equal(t, []string{"2/a/1234 v", "2/b/9000 v", "2/c/0 v", "0/d/1 v"}, keys)
	}
	r := NewReader(bufio.NewReader(bytes.NewReader(fileOf(10, records))))
	require.NoError(t, r.Read(func(*Entry) error { return nil }))
	require.Equal(t, []any{[]string{"s"}, []string{"l"}, map[string]string{"n": "7"}}, []any{r.Scripts, r.Libraries, r.Aux})
}

func TestRefusals(t *testing.T) {
	const module = "\x81\x45\xe2\x52\x38\xdf\x91\x2c\x03"
	entries, pending, owned := streamParts()
	for file, want := range map[string]string{
		"REDIS0018":                   "RDB version 18, which is newer than 17, is not supported",
		"VALKEY082":                   "Valkey's RDB version 82 is not supported",
		"*1\r\n$4\r\nPING":            "not a snapshot",
		"REDIS0012\x07\x01k" + module: `at offset 9: key "k" of database 0: data of the module type ReJSON-RL is not supported`,
		"REDIS0012\x08\x01k":          "8 is no type of value",
		"REDIS0012\x00\x82":           "no length starts with",
		"REDIS0012\xff\x01\x00\x00\x00\x00\x00\x00\x00": "checksum",

		"REDIS0012" + keyed("\x00\xc3\x02\x03\x20\x00"):         "compressed string is damaged",
		"REDIS0012" + keyed("\x14"+lp("\x01", "\x811")):         "member comes twice",
		"REDIS0012" + keyed("\x04\x02\x01f\x00\x01f\x00"):       "field comes twice",
		"REDIS0012" + keyed("\x11"+lp("\x01", "\x83nan")):       "not a number",
		"REDIS0012" + keyed("\x10"+lp("\x01")):                  "listpack is damaged",
		"REDIS0012" + keyed("\x0a"+zl("\x05a")):                 "ziplist is damaged",
		"REDIS0012" + keyed("\x0b"+str(le(2, 4)+le(2, 4)+"ab")): "intset is damaged",

		"REDIS0012" + keyed("\x0f"+entries+"\x01\x01g\x05\x01"+pending+"\x00"):                     "has no consumer",
		"REDIS0012" + keyed("\x0f"+entries+"\x01\x01g\x05\x01"+pending+"\x02"+owned[1:]+owned[1:]): "not pending",
	} {
		_, err := read([]byte(file))
		require.ErrorContains(t, err, want, "%q", file)
	}
}

func TestEveryCutAndEveryFlippedBitIsNoticed(t *testing.T) {
	for encoded := range encodings() {
		file := fileOf(10, keyed(encoded))
		for i := range file {
			_, err := read(file[:i])
			require.ErrorIs(t, err, io.ErrUnexpectedEOF, "%q", file[:i])
			for bit := range 8 {
				file[i] ^= 1 << bit
				_, err = readFrom(bytes.NewReader(file))
				require.Error(t, err, "%q", file)
				file[i] ^= 1 << bit
			}
		}
	}
}

func TestAClaimedLengthTakesNoMemory(t *testing.T) {
	const huge = "\x80\x70\x00\x00\x00"
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for kind := range byte(kindRateLimit + 1) {
		for _, body := range []string{huge + "x", "\xc3\x01" + huge + "x", "\xc3" + huge + huge, "\x81" + le(-1, 8)} {
			_, err := read([]byte("REDIS0010\xfb" + huge + huge + keyed(string([]byte{kind})+body)))
			require.Error(t, err)
		}
	}
	runtime.ReadMemStats(&after)
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(10<<20))
}

func TestChecksumIsRedis(t *testing.T) {
	require.Equal(t, uint64(0xe9c6d914c4b8d9ca), checksum(checksum(0, []byte("1234")), []byte("56789")))
}

func TestCompressionIsReversibleAndRepeatable(t *testing.T) {
	shared := compressor{base: math.MaxUint32 - 100_000}
	rapid.Check(t, func(t *rapid.T) {
		var src []byte
		for _, part := range rapid.SliceOf(rapid.SliceOf(rapid.ByteMax(3))).Draw(t, "parts") {
			src = append(src, bytes.Repeat(part, rapid.IntRange(1, 900).Draw(t, "times"))...)
		}
		packed, back := shared.compress(nil, src), make([]byte, len(src))
		require.True(t, expand(back, packed) && bytes.Equal(src, back))
		require.Equal(t, new(compressor).compress(nil, src), packed)
	})
}

func TestALargeSortedSetKeepsTheSignOfZero(t *testing.T) {
	s := zset.New()
	for i := range 200 {
		s.Put(fmt.Sprint(i), -1)
	}
	s.Put("zero", math.Copysign(0, -1))
	again, err := Restore(Dump(Value{Collection: s}, false))
	require.NoError(t, err)
	require.True(t, strings.HasSuffix(spell(again), "zero=-0"))
}

// FuzzRead requires that whatever is read can be written and read again unchanged.
func FuzzRead(f *testing.F) {
	for encoded := range encodings() {
		f.Add(fileOf(4, keyed(encoded))) // a version without a checksum to stop the fuzzer
	}
	f.Fuzz(requireRoundTrip)
}

func requireRoundTrip(t *testing.T, file []byte) {
	want, err := read(file)
	if err != nil {
		return
	}
	var batch Batch
	require.NoError(t, NewReader(bufio.NewReader(bytes.NewReader(file))).Read(func(e *Entry) error {
		batch.Entry(*e)
		return nil
	}))
	var again bytes.Buffer
	w := NewWriter(&again, TimedVersion, true, true)
	require.NoError(t, w.Write(&batch))
	require.NoError(t, w.End())
	got, err := readFrom(&again)
	require.NoError(t, err)
	require.Equal(t, want, got)
}
