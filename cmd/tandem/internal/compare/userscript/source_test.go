package userscript

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func encode(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestDecode(t *testing.T) {
	const clean = "#!lua\nreturn [[é\n😀]]\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, data := range map[string]string{
		"clean":               clean,
		"CRLF":                windows,
		"CR":                  strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-8 mark":          "\ufeff" + windows,
		"UTF-16LE":            encode(binary.LittleEndian, "\ufeff"+windows),
		"UTF-16BE":            encode(binary.BigEndian, "\ufeff"+windows),
		"UTF-16LE, with none": encode(binary.LittleEndian, clean),
		"UTF-16BE, with none": encode(binary.BigEndian, clean),
	} {
		text, err := decode([]byte(data))
		require.NoError(t, err, name)
		assert.Equal(t, clean, text, name)
	}
}

func TestDecodeRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"":                                 "the file is empty",
		"\ufeff\r\n":                       "the file is empty",
		"\xff\xfer\x00e":                   "UTF-16 text that ends in half a character",
		"\xff\xfe\x00\x00r\x00\x00\x00":    "not text in UTF-8 or UTF-16",
		strings.Repeat("-", largestFile+1): "larger than 1 MiB, which is too much for a script",
	} {
		_, err := decode([]byte(data))
		assert.EqualError(t, err, want)
	}
}
