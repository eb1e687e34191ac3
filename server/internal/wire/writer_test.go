package wire

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

func TestWriterSpeaksBothProtocols(t *testing.T) {
	for _, c := range []struct {
		write        func(*Writer)
		resp2, resp3 string
	}{
		{(*Writer).Null, "$-1\r\n", "_\r\n"},
		{(*Writer).NullArray, "*-1\r\n", "_\r\n"},
		{func(w *Writer) { w.Flag(true) }, ":1\r\n", ":1\r\n"},
		{func(w *Writer) { w.Bool(false) }, ":0\r\n", "#f\r\n"},
		{func(w *Writer) { w.Double(math.Inf(-1)) }, "$4\r\n-inf\r\n", ",-inf\r\n"},
		{func(w *Writer) { w.BigNumber("1\r\n2") }, "$4\r\n1\r\n2\r\n", "(1  2\r\n"},
		{func(w *Writer) { w.Verbatim("md", "hi") }, "$2\r\nhi\r\n", "=6\r\nmd :hi\r\n"},
		{func(w *Writer) { w.Map(2) }, "*4\r\n", "%2\r\n"},
		{func(w *Writer) { w.Set(2) }, "*2\r\n", "~2\r\n"},
		{func(w *Writer) { w.Push(2) }, "*2\r\n", ">2\r\n"},
		{func(w *Writer) { w.Error("ERR a\r\n+OK") }, "-ERR a  +OK\r\n", "-ERR a  +OK\r\n"},
	} {
		var w Writer
		c.write(&w)
		assert.Equal(t, c.resp2, string(w.MoveTo(nil)))
		w.SetResp3(true)
		c.write(&w)
		assert.Equal(t, c.resp3, string(w.MoveTo(nil)))
	}
}

func TestWriterLetsGoOfUnwantedOutput(t *testing.T) {
	const limit = 200_000
	text := strings.Repeat("1", 1000)
	for name, write := range map[string]func(*Writer){
		"bulk":     func(w *Writer) { w.Bulk([]byte(text)) },
		"status":   func(w *Writer) { w.Status(text) },
		"error":    func(w *Writer) { w.Error(text) },
		"number":   func(w *Writer) { w.BigNumber(text) },
		"verbatim": func(w *Writer) { w.Verbatim("txt", text) },
		"integers": func(w *Writer) {
			w.Set(50)
			for range 50 {
				w.Int(math.MaxInt64)
			}
		},
	} {
		for _, resp3 := range []bool{false, true} {
			w, longest := new(Writer), 0
			w.Unwanted = func(more int) bool { return w.Len()+more > limit }
			w.SetResp3(resp3)
			for range 1000 {
				write(w)
				longest = max(longest, w.Mark())
			}
			assert.InDelta(t, limit, longest, float64(shortOutput+2*len(text)), name)
			w.Rewind(longest) // as a command does that fails afterwards
		}
	}
}

func TestLongOutputIsWhatShortOutputWouldBe(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var w Writer
		var want []byte
		w.SetResp3(true)
		text := func() []byte {
			size := rapid.SampledFrom([]int{0, 5, leastShared, shortOutput - 9, shortOutput + 1, 70_000}).Draw(t, "size")
			return bytes.Repeat([]byte{rapid.ByteRange('a', 'z').Draw(t, "letter")}, size)
		}
		spelled := func(format string, write func([]byte)) func(*rapid.T) {
			return func(*rapid.T) {
				b := text()
				want = fmt.Appendf(want, format, len(b), b, len("txt:")+len(b))
				write(b)
				clear(b) // a stored value may change as soon as its command has ended
			}
		}
		const bulk = "$%[1]d\r\n%[2]s\r\n"
		t.Repeat(map[string]func(*rapid.T){
			"bulk":     spelled(bulk, w.Bulk),
			"string":   spelled(bulk, func(b []byte) { w.BulkString(string(b)) }),
			"shared":   spelled(bulk, func(b []byte) { w.SharedBulk(&buffers.Shared{Text: b}) }),
			"raw":      spelled("%[2]s", w.Raw),
			"number":   spelled("(%[2]s\r\n", func(b []byte) { w.BigNumber(string(b)) }),
			"verbatim": spelled("=%[3]d\r\ntxt:%[2]s\r\n", func(b []byte) { w.Verbatim("txt", string(b)) }),
			"take": spelled(bulk, func(b []byte) {
				var other Writer
				other.Bulk(b)
				w.Take(&other)
				require.Zero(t, other.Len())
			}),
			"rewind": func(t *rapid.T) {
				want = want[:len(want)-rapid.IntRange(0, len(want)).Draw(t, "bytes")]
				w.Rewind(len(want))
			},
			"replace": func(t *rapid.T) {
				from := rapid.IntRange(0, len(want)).Draw(t, "from")
				to := rapid.IntRange(from, len(want)).Draw(t, "to")
				want = slices.Replace(want, from, to, []byte("-ERR\r\n")...)
				w.ReplaceWithError(from, to, "ERR")
			},
			"": func(t *rapid.T) { require.Equal(t, len(want), w.Mark()) },
		})
		got, long := w.HandOver(nil)
		if long != nil {
			got = long.MoveTo(got, long.Len())
		}
		require.True(t, bytes.Equal(want, got))
		require.Zero(t, w.Len())
		require.LessOrEqual(t, w.Spare(), keptBuffer)
	})
}
