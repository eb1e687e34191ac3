package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// largestFile stops a path such as /dev/zero from taking all memory.
const largestFile = 64 << 20

// ReadText returns a file's text with \n for line ends, however an editor saved it,
// and whether those were \r\n.
func ReadText(path string) (text string, crlf bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return "", false, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, largestFile+1))
	if err != nil {
		return "", false, err
	}
	if text, err = decode(data); err != nil {
		return "", false, fmt.Errorf("%s: %w", path, err)
	}
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), strings.Contains(text, "\r\n"), nil
}

// decode passes bytes that aren't UTF-16 as they are, since values have no encoding.
func decode(data []byte) (string, error) {
	if len(data) > largestFile {
		return "", errors.New("the file is larger than 64 MiB")
	}
	// Without a byte-order mark, UTF-16 shows in the first character, which is ASCII.
	var unmarked transform.Transformer = transform.Nop
	switch bytes.IndexByte(data[:min(len(data), 2)], 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	if err != nil || bytes.IndexByte(decoded, 0) >= 0 {
		return "", errors.New("the file is not text in UTF-8 or UTF-16")
	}
	return string(decoded), nil
}

// ReplaceFile gives a file new content in one step that survives a crash. It follows
// a symbolic link and keeps the mode; a new file is private, as it may hold passwords.
func ReplaceFile(path, content string) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := fs.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s is not a regular file", path)
		}
		mode = info.Mode().Perm()
	}
	temp, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".tmp-*")
	if err != nil {
		return err
	}
	_, err = temp.WriteString(content)
	if err = errors.Join(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // not every system can, and the file is whole either way
		dir.Close()
	}
	return nil
}
