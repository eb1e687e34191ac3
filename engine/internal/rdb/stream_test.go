package rdb

import (
	"io"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

func TestAStreamsEntriesOutweighItsCounters(t *testing.T) {
	entries, _, _ := streamParts()
	nodes := entries[:len(entries)-3]
	const spelled = "0/k/0 stream {5 1} f=a {6 0} g=7 last{6 0}deleted{0 0}"
	for name, c := range map[string]struct{ encoded, want string }{
		"too long":        {nodes + "\x03\x06\x00\x05\x01\x00\x00\x03", spelled + "added=3"},
		"too short":       {nodes + "\x00\x06\x00\x05\x01\x00\x00\x00", spelled + "added=2"},
		"below zero":      {nodes + "\x81" + le(-1, 8) + "\x06\x00\x05\x01\x00\x00\x81" + le(-1, 8), spelled + "added=2"},
		"a low last ID":   {nodes + "\x02\x05\x01\x05\x01\x00\x00\x02", spelled + "added=2"},
		"without entries": {"\x00\x03\x06\x00\x00\x00\x00\x00\x03", "0/k/0 stream last{6 0}deleted{0 0}added=3"},
	} {
		for _, kind := range []string{"\x13", "\x15"} {
			keys, err := read(fileOf(11, keyed(kind+c.encoded+"\x00")))
			require.NoError(t, err, name)
			require.Equal(t, []string{c.want}, keys, name)
		}
	}
}

// newerStreams are values of the kinds since Redis 7.2, each with the reason why it is refused, if it is.
func newerStreams() map[string]string {
	entries, pending, owned := streamParts()
	group := entries + "\x05\x01\x05\x02\x03\x01\x01g\x05\x01\x01" + pending + le(75, 8)
	const limits, unused = "\x40\x64\x40\x64", "\x40\x64\x40\x64\x00\x00\x00"
	return map[string]string{
		"\x15" + group + owned:                                                 "",
		"\x1a" + group + owned + unused:                                        "",
		"\x1a" + group + owned + limits + "\x01\x01p\x00\x07\x02":              "",
		"\x1b" + group + owned + "\x00" + unused:                               "",
		"\x1a" + group + owned + limits + "\x01\x01p\x01\x01i\x05\x01\x01\x00": "a stream that remembers its producers' IDs (XADD IDMP)",
		"\x1b" + group + "\x00" + owned + unused:                               "a stream with entries that were handed back (XNACK)",
	}
}

func TestNewerStreamsAreReadWholeOrRefusedByName(t *testing.T) {
	for encoded, refusal := range newerStreams() {
		d := decoder{window: []byte(encoded)}
		v := d.value(d.byte())
		keys, err := read(fileOf(12, keyed(encoded)+keyed("\x00\x04next")))
		if refusal != "" {
			require.ErrorContains(t, err, `key "k" of database 0: `+refusal+" is not supported")
			continue
		}
		require.NoError(t, err)
		require.Equal(t, []string{"0/k/0 stream {5 1} f=a {6 0} g=7 last{6 0}deleted{5 2}added=3 g{5 1}read=1 c@80:{5 1}@70x2", "0/k/0 next"}, keys)
		require.EqualValues(t, 75, v.Collection.(*stream.Stream).Group("g").Consumer("c").ActiveAt)

		d = decoder{window: []byte(encoded[:len(encoded)-1])}
		d.value(d.byte())
		require.ErrorIs(t, d.err, io.ErrUnexpectedEOF)
	}
}

// FuzzStream requires that a stream that is read has counters that fit it, and is the same once written and read again.
func FuzzStream(f *testing.F) {
	for _, encoded := range slices.Sorted(maps.Keys(newerStreams())) {
		f.Add(encoded[0], []byte(encoded[1:]))
	}
	f.Fuzz(func(t *testing.T, kind byte, body []byte) {
		d := decoder{window: body}
		s := d.stream(kind)
		if !d.ok() {
			return
		}
		require.False(t, s.HasAfter(s.LastID))
		require.GreaterOrEqual(t, s.EntriesAdded, int64(s.Len()))
		again, err := Restore(Dump(Value{Collection: s}, false))
		require.NoError(t, err)
		require.Equal(t, spell(Value{Collection: s}), spell(again))
	})
}
