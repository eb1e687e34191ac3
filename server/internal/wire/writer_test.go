package wire

import (
	"math"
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
