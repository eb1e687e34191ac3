// Package textfile reads files that people write, such as a configuration or a script.
// The text is the same however an editor saved it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read returns a file's text with \n for line ends, and whether those were \r\n.
// The limit stops a path such as /dev/zero from taking all memory.
func Read(path string, limitMiB int) (text string, crlf bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return "", false, err
	}
	defer file.Close()
	return ReadFrom(file, path, limitMiB)
}

// ReadFrom is Read for a file that is open, which errors call path.
func ReadFrom(file io.Reader, path string, limitMiB int) (text string, crlf bool, err error) {
	data, err := io.ReadAll(io.LimitReader(file, int64(limitMiB)<<20+1))
	if err != nil {
		return "", false, err
	}
	if len(data) > limitMiB<<20 {
		return "", false, fmt.Errorf("%s: the file is larger than %d MiB", path, limitMiB)
	}
	if text, crlf, err = Decode(data); err != nil {
		return "", false, fmt.Errorf("%s: %w", path, err)
	}
	return text, crlf, nil
}

// Decode is Read for bytes. Those that aren't UTF-16 pass as they are, since
// neither settings nor Lua's strings have an encoding.
func Decode(data []byte) (text string, crlf bool, err error) {
	if decoder := utf16Decoder(data); decoder != nil {
		if len(data)%2 != 0 {
			return "", false, errors.New("the file is UTF-16 that ends in half a character")
		}
		data, _, err = transform.Bytes(decoder, data)
	}
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", false, errors.New("the file is not text in UTF-8 or UTF-16")
	}
	text = strings.TrimLeft(string(data), "\ufeff")
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), strings.Contains(text, "\r\n"), nil
}

// utf16Decoder returns nil for other encodings. Without a byte-order mark,
// UTF-16 shows in the first character, which is ASCII.
func utf16Decoder(data []byte) transform.Transformer {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case data[0] == 0xff && data[1] == 0xfe, data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return nil
}
