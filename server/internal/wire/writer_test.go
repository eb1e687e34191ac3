package wire

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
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
