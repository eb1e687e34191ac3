package persistence

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const readSize = 1 << 20

// A scanner reads one file. It allocates no more than the file holds, whatever a length says.
type scanner struct {
	file    disk.Reader
	path    string
	visitor Visitor
	report  *Report
	// before is the size of the earlier files.
	before int64

	// data is what has been read and not consumed. It starts at offset, and lies in buffer.
	buffer, data []byte
	offset, end  int64
	framer       wire.Framer

	// whole is where the last whole unit or annotation ends, and sealed where the last seal does.
	whole, sealed int64
	running       seal

	inMulti  bool
	args     [][]byte
	commands [][][]byte
	// refused is the visitor's error. It waits for the next seal, which may show that the unit was damaged.
	refused error
}

func (s *scanner) isSnapshot() bool { return strings.HasSuffix(s.path, baseSuffix) }

func (s *scanner) progress(offset int64) error {
	return s.visitor.Progress(s.before+offset, s.report.Bytes)
}

func (s *scanner) run(first bool) (err error) {
	if first {
		if s.offset, err = s.readSnapshot(); err != nil {
			return err
		}
	}
	s.whole, s.sealed = s.offset, s.offset
	if s.end, err = contentEnd(s.file, s.offset); err != nil {
		return err
	}
	for found := true; found || s.offset+int64(len(s.data)) < s.end; {
		if !found {
			if err := s.fill(); err != nil {
				return err
			}
		}
		if found, err = s.next(); err != nil {
			return err
		}
	}
	s.report.sealed = s.sealed
	s.report.Unsealed += s.whole - s.sealed
	return s.ending()
}

// fill reads on. The commands of an open transaction are views, so their buffer is left to them.
func (s *scanner) fill() error {
	kept, from := len(s.data), s.offset+int64(len(s.data))
	size := kept + int(min(int64(max(kept, readSize, s.framer.Announced()-kept)), s.end-from))
	if s.inMulti || cap(s.buffer) < size {
		s.buffer = make([]byte, size)
	}
	copy(s.buffer[:size], s.data)
	s.data = s.buffer[:size]
	if _, err := s.file.ReadAt(s.data[kept:], from); err != nil {
		return err
	}
	return s.progress(from)
}

// next consumes a command or an annotation, if data holds a whole one.
func (s *scanner) next() (found bool, err error) {
	switch {
	case len(s.data) == 0:
		return false, nil
	case s.data[0] == '#':
		return s.annotation()
	case s.data[0] != '*':
		return false, s.malformed("no command starts")
	}
	first, size := len(s.args), 0
	s.args, size, err = s.framer.Next(s.data, s.args, wire.Limits{MaxBulk: math.MaxInt32})
	if err != nil || size > 0 && len(s.args) == first {
		return false, s.malformed("there is a malformed command")
	}
	if size == 0 {
		return false, nil
	}
	s.consume(size)
	return true, s.command(s.args[first:len(s.args):len(s.args)])
}

func (s *scanner) consume(size int) {
	s.running.add(s.data[:size])
	s.data, s.offset = s.data[size:], s.offset+int64(size)
}

func (s *scanner) annotation() (found bool, err error) {
	line := s.data[:bytes.IndexByte(s.data, '\n')+1]
	if len(line) == 0 {
		return false, nil
	}
	running := s.running
	s.consume(len(line))
	if bytes.HasPrefix(line, []byte(sealTag)) {
		if stated, _ := parseSeal(line); stated != running || s.inMulti {
			return false, s.damage(s.sealed, fmt.Sprintf("the bytes up to offset %d don't match their checksum", s.offset))
		}
		s.sealed, s.running, err = s.offset, seal{}, s.refused
	}
	if !s.inMulti {
		s.whole = s.offset
	}
	return true, err
}

func (s *scanner) command(args [][]byte) error {
	isMulti := len(args) == 1 && bytes.EqualFold(args[0], []byte("multi"))
	isExec := len(args) == 1 && bytes.EqualFold(args[0], []byte("exec"))
	switch {
	case isMulti && s.inMulti:
		return s.malformed("a MULTI inside a transaction ends")
	case isExec && !s.inMulti:
		return s.malformed("an EXEC without MULTI ends")
	case isMulti || isExec:
		s.inMulti = isMulti
	default:
		s.commands = append(s.commands, args)
	}
	if s.inMulti {
		return nil
	}
	if s.refused == nil {
		if err := s.visitor.Unit(s.commands); err != nil {
			s.refused = fmt.Errorf("%s can't be replayed at offset %d: %w", s.path, s.whole, err)
		}
	}
	s.report.Units++
	s.whole, s.args, s.commands = s.offset, s.args[:0], s.commands[:0]
	return nil
}

// ending judges what is left at the end of the file. If the seal that is due lies inside a
// command, the write was finished, and a damaged length has made the command swallow it.
func (s *scanner) ending() error {
	swallowed, err := s.findSeal(func(stated seal, at int64) bool { return stated.length == at-s.sealed })
	switch {
	case err != nil:
		return err
	case swallowed:
		return s.damage(s.sealed, "a command after it has a wrong length")
	case s.refused != nil || s.whole == s.file.Size():
		return s.refused
	}
	torn := s.damage(s.whole, "it ends in an unfinished write")
	torn.torn = true
	return torn
}

// malformed reports what can't be parsed. In a part of the file that has seals, the cause may lie in any unit since the last.
func (s *scanner) malformed(what string) error {
	reason := fmt.Sprintf("%s at offset %d", what, s.offset)
	sealFollows, err := s.findSeal(func(seal, int64) bool { return true })
	if err != nil {
		return err
	} else if sealFollows {
		return s.damage(s.sealed, reason)
	}
	return s.damage(s.whole, reason)
}

// findSeal looks through the rest of the file from the last good seal, with no regard to commands.
func (s *scanner) findSeal(wanted func(stated seal, at int64) bool) (bool, error) {
	rest := bufio.NewReaderSize(io.NewSectionReader(s.file, s.sealed, s.end-s.sealed), int(min(s.end-s.sealed+sealRoom, readSize)))
	for at := s.sealed; ; {
		passed, err := rest.ReadSlice(sealTag[0])
		at += int64(len(passed))
		switch {
		case errors.Is(err, io.EOF):
			return false, nil
		case errors.Is(err, bufio.ErrBufferFull):
			continue
		case err != nil:
			return false, err
		}
		after, _ := rest.Peek(sealRoom) // an error comes again with the next read
		if bytes.HasPrefix(after, []byte(sealTag[1:])) {
			if stated, ok := parseSeal(append([]byte{sealTag[0]}, after...)); ok && wanted(stated, at-1) {
				return true, nil
			}
		}
	}
}

func (s *scanner) damage(offset int64, reason string) *Damage {
	return &Damage{Path: s.path, Offset: offset, Size: s.file.Size(), Reason: reason}
}
