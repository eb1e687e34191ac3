package persistence

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/tandemkv/tandem/server/internal/disk"
)

// A Visitor takes what a log holds. An error from it ends the reading.
type Visitor interface {
	// BeginFile says that database 0 is selected again.
	BeginFile()
	// Snapshot reads the RDB that the log starts with, and returns its size.
	Snapshot(*bufio.Reader) (int64, error)
	// Unit takes one command, or those between a MULTI and its EXEC, and must not keep them.
	// A damaged unit may come here before its checksum is read.
	Unit(commands [][][]byte) error
	// Progress is told the bytes read of all files, about once a megabyte.
	Progress(done, total int64) error
}

// A Report describes the part of a log that is sound.
type Report struct {
	Units int64
	// Bytes is the size of all files, and Unsealed how much of their commands has no checksum.
	Bytes, Unsealed int64
	// Tail, if not nil, is the torn end of the last file.
	Tail *Damage

	// sealed is where the last file's bytes without a checksum begin.
	sealed int64
}

// A Damage is a place from which on a file of commands can't be trusted.
type Damage struct {
	Path string
	// Offset is where the last sound unit ends, and Size where the file does.
	Offset, Size int64
	Reason       string

	// torn means that nothing but an unfinished write follows Offset.
	torn bool
}

func (d *Damage) Error() string {
	return fmt.Sprintf("%s is damaged at offset %d of %d: %s", d.Path, d.Offset, d.Size, d.Reason)
}

// Files are a log's files, open, so that a rewrite that ends can't take them away.
type Files struct {
	paths   []string
	readers []disk.Reader
}

// Open opens all files, so that a missing one is found before a long load.
func (s Source) Open() (Files, error) {
	files := Files{paths: s.Paths}
	for _, path := range s.Paths {
		file, err := s.FS.Open(path)
		if errors.Is(err, fs.ErrNotExist) && path != s.Root {
			err = fmt.Errorf("%s is missing, though %s names it: restore it from a backup", path, s.Root)
		}
		if err != nil {
			files.Close()
			return Files{}, err
		}
		files.readers = append(files.readers, file)
	}
	return files, nil
}

// Close closes the files.
func (f Files) Close() {
	for _, file := range f.readers {
		file.Close()
	}
}

// Read opens the files and reads them once.
func (s Source) Read(v Visitor) (Report, error) {
	files, err := s.Open()
	if err != nil {
		return Report{}, err
	}
	defer files.Close()
	return files.Read(v)
}

// Read gives the log to v, and changes no file. A torn tail is in the report; any other Damage is the error.
func (f Files) Read(v Visitor) (report Report, err error) {
	for _, file := range f.readers {
		report.Bytes += file.Size()
	}
	var done int64
	for i, file := range f.readers {
		v.BeginFile()
		scan := scanner{file: file, path: f.paths[i], visitor: v, report: &report, before: done}
		err := scan.run(i == 0)
		if damage, ok := errors.AsType[*Damage](err); ok && damage.torn && i == len(f.readers)-1 {
			report.Tail = damage
		} else if err != nil {
			return report, err
		}
		done += file.Size()
	}
	return report, nil
}

// readSnapshot gives the visitor the RDB that a file starts with, if any, and returns its size.
func (s *scanner) readSnapshot() (int64, error) {
	source := bufio.NewReaderSize(&progressReader{s, io.NewSectionReader(s.file, 0, s.file.Size()), 0}, int(min(s.file.Size(), readSize)))
	start, err := source.Peek(len("VALKEY"))
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	// VCS is the envelope of a snapshot that Valkey has compressed whole.
	if !slices.ContainsFunc([]string{"REDIS", "VALKEY", "VCS"}, func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }) {
		if s.isSnapshot() {
			return 0, fmt.Errorf("%s is not a snapshot: restore it from a backup", s.path)
		}
		return 0, nil
	}
	size, err := s.visitor.Snapshot(source)
	if err != nil {
		return 0, fmt.Errorf("the snapshot in %s doesn't load: %w", s.path, err)
	}
	return size, nil
}

type progressReader struct {
	scanner *scanner
	source  io.Reader
	offset  int64
}

func (r *progressReader) Read(p []byte) (int, error) {
	if err := r.scanner.progress(r.offset); err != nil {
		return 0, err
	}
	n, err := r.source.Read(p)
	r.offset += int64(n)
	return n, err
}

// contentEnd returns a file's size without the zeros that a crash leaves where the
// length had reached the disk and the content hadn't. No command ends in a zero.
func contentEnd(file disk.Reader, start int64) (int64, error) {
	block := make([]byte, 4096)
	for end := file.Size(); end > start; {
		block = block[:min(int64(len(block)), end-start)]
		end -= int64(len(block))
		if _, err := file.ReadAt(block, end); err != nil {
			return 0, err
		}
		if content := bytes.TrimRight(block, "\x00"); len(content) > 0 {
			return end + int64(len(content)), nil
		}
	}
	return start, nil
}
