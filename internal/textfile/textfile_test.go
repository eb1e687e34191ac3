package textfile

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
		text, _, err := Decode([]byte(data))
		require.NoError(t, err, name)
		assert.Equal(t, clean, text, name)
	}
}

func TestDecodeRefuses(t *testing.T) {
	for data, want := range map[string]string{
		"\xff\xfer\x00e":                "the file is UTF-16 that ends in half a character",
		"\xff\xfe\x00\x00r\x00\x00\x00": "the file is not text in UTF-8 or UTF-16",
		"text\x00":                      "the file is not text in UTF-8 or UTF-16",
	} {
		_, _, err := Decode([]byte(data))
		assert.EqualError(t, err, want)
	}
}
