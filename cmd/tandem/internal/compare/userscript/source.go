package userscript

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

const largestFile = 1 << 20

// A source is the text of a Lua file.
type source struct {
	path string
	text string
}

func readSource(path string) (source, error) {
	file, err := os.Open(path)
	if err != nil {
		return source{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, largestFile+1))
	if err != nil {
		return source{}, err
	}
	text, err := decode(data)
	if err != nil {
		return source{}, fmt.Errorf("%s: %w", path, err)
	}
	return source{path: path, text: text}, nil
}

// decode returns the same text however an editor saved it. Bytes that aren't
// UTF-16 pass as they are, since Lua's strings have no encoding.
func decode(data []byte) (string, error) {
	if len(data) > largestFile {
		return "", errors.New("larger than 1 MiB, which is too much for a script")
	}
	text := string(data)
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", errors.New("UTF-16 text that ends in half a character")
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	text = strings.TrimLeft(text, "\ufeff")
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	switch {
	case strings.Contains(text, "\x00"):
		return "", errors.New("not text in UTF-8 or UTF-16")
	case strings.TrimSpace(text) == "":
		return "", errors.New("the file is empty")
	}
	return text, nil
}

// utf16Order needs no byte-order mark, because Lua source starts with ASCII.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// words returns the quoted words in the text, among which are its commands' names.
func (s source) words() []string {
	var words []string
	for _, match := range regexp.MustCompile(`['"\[]([\w.-]+)['"\]]`).FindAllStringSubmatch(s.text, -1) {
		words = append(words, match[1])
	}
	return words
}

// highest returns the largest n for which the text says table[n].
func (s source) highest(table string) (n int) {
	for _, match := range regexp.MustCompile(`\b`+table+`\s*\[\s*(\d{1,3})\s*\]`).FindAllStringSubmatch(s.text, -1) {
		index, _ := strconv.Atoi(match[1])
		n = max(n, index)
	}
	return n
}

// errorf reports a fault at a line of the file.
func (s source) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", s.path, line, fmt.Sprintf(format, args...))
}

// failure rewords a server's error so that it names the file.
func (s source) failure(text string) error {
	text = strings.TrimPrefix(text, "ERR Error compiling script (new function): ")
	if place := regexp.MustCompile(`^(?:ERR )?user_script:(\d+): (.*?)(?: script: \w+, on .*)?$`).FindStringSubmatch(text); place != nil {
		return fmt.Errorf("%s:%s: %s", s.path, place[1], place[2])
	}
	return fmt.Errorf("%s: %s", s.path, text)
}
