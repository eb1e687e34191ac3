package persistence

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// A kind is a file's type in the manifest.
type kind string

const (
	kindBase kind = "b"
	kindIncr kind = "i"
	// kindHistory is a file that a rewrite has superseded, and that may be gone.
	kindHistory kind = "h"

	baseSuffix = ".base.rdb"
	incrSuffix = ".incr.aof"
)

var errBadManifest = errors.New("is not a valid manifest")

type entry struct {
	file string
	seq  int64
	kind kind
}

type manifest []entry

// live returns the files that hold the data, in the order of reading.
func (m manifest) live() manifest { return append(m.of(kindBase), m.of(kindIncr)...) }

func (m manifest) of(k kind) manifest {
	return slices.DeleteFunc(slices.Clone(m), func(e entry) bool { return e.kind != k })
}

func (m manifest) lists(file string) bool {
	return slices.ContainsFunc(m, func(e entry) bool { return e.file == file })
}

// successor names the next file of a kind, and passes over names that are taken.
func (m manifest) successor(k kind, stem, suffix string, taken []string) entry {
	next := entry{kind: k}
	for _, e := range m.of(k) {
		next.seq = e.seq
	}
	for next.file == "" || slices.Contains(taken, next.file) || m.lists(next.file) {
		next.seq++
		next.file = fmt.Sprintf("%s.%d%s", stem, next.seq, suffix)
	}
	return next
}

// encode ends with a seal, as one flipped bit would turn a file of commands into history.
func (m manifest) encode() []byte {
	var text []byte
	for _, e := range m {
		text = fmt.Appendf(text, "file %s seq %d type %s\n", quoted(e.file), e.seq, e.kind)
	}
	return sealOf(text).appendTo(text)
}

func quoted(name string) string {
	var escaped []byte
	for _, c := range []byte(name) {
		if c <= ' ' || c > '~' || c == '"' || c == '\'' || c == '\\' || c == '#' {
			escaped = fmt.Appendf(escaped, `\x%02x`, c)
		} else {
			escaped = append(escaped, c)
		}
	}
	if len(escaped) == len(name) {
		return name
	}
	return `"` + string(escaped) + `"`
}

func readManifest(fsys disk.FS, path string) (manifest, error) {
	var text bytes.Buffer
	if _, err := copyFrom(&text, fsys, path, 0); err != nil {
		return nil, err
	}
	m, err := parseManifest(text.Bytes())
	if err != nil {
		return nil, fmt.Errorf("%s %w: %w", path, errBadManifest, err)
	}
	return m, nil
}

func parseManifest(text []byte) (m manifest, err error) {
	offset, number := 0, 0
	for line := range bytes.Lines(text) {
		number++
		switch {
		case bytes.HasPrefix(line, []byte(sealTag)):
			if found, _ := parseSeal(line); found != sealOf(text[:offset]) {
				err = errors.New("the checksum doesn't match; remove this line if the manifest was edited on purpose")
			}
		case !bytes.HasSuffix(line, []byte("\n")) || bytes.Contains(line[1:], []byte(sealTag)):
			err = errors.New("the line has no end")
		case line[0] != '#':
			m, err = m.withLine(line)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		offset += len(line)
	}
	if len(m.live()) == 0 {
		return nil, errors.New("it names no file")
	}
	return m, nil
}

// withLine skips the fields that later versions of Redis have added.
func (m manifest) withLine(line []byte) (manifest, error) {
	words, ok := wire.SplitWords(line)
	if !ok || len(words)%2 != 0 {
		return nil, errors.New("it isn't made of names and values")
	}
	fields := map[string]string{}
	for pair := range slices.Chunk(words, 2) {
		fields[strings.ToLower(string(pair[0]))] = string(pair[1])
	}
	seq, err := strconv.ParseUint(fields["seq"], 10, 62)
	e := entry{file: fields["file"], seq: int64(seq), kind: kind(fields["type"])}
	earlier := m.of(e.kind)
	switch {
	case err != nil || !slices.Contains([]kind{kindBase, kindIncr, kindHistory}, e.kind):
		return nil, errors.New("it needs a seq, and a type of b, i or h")
	case !filepath.IsLocal(e.file) || filepath.Base(e.file) != e.file || m.lists(e.file):
		return nil, errors.New("it needs a file name of its own, without a directory")
	case e.kind == kindBase && len(earlier) > 0:
		return nil, errors.New("there is a base already")
	case e.kind == kindIncr && len(earlier) > 0 && earlier[len(earlier)-1].seq >= e.seq:
		return nil, errors.New("its seq is out of order")
	}
	return append(m, e), nil
}
