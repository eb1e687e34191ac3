package replication

import (
	"bytes"
	"errors"
	"io"
	"math"

	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const (
	// streamBuffer is the usual size of a Stream's buffer, and leastRead the least room that a read is given.
	streamBuffer = 256 << 10
	leastRead    = 16 << 10
	// keptArgs is the most arguments that a Stream holds room for between units.
	keptArgs = 4096
)

// A Request is what a primary asks of its replicas, in the stream.
type Request uint8

const (
	// NoRequest stands for an ordinary unit.
	NoRequest Request = iota
	// Acknowledge asks for the offset now.
	Acknowledge
	// Sync asks for the same, and again once the replica has synced its log. Redis takes it for Acknowledge.
	Sync
)

// Ping tells replicas that an idle link is alive.
const Ping = "*1\r\n$4\r\nping\r\n"

// Encode returns the request as it stands in the stream.
func (r Request) Encode() []byte {
	if r == Sync {
		return encode("REPLCONF", "GETACK", "FSYNC")
	}
	return encode("REPLCONF", "GETACK", "*")
}

// A Unit is a lone command, a whole transaction or a request.
type Unit struct {
	// Raw is the unit as it came. It is what offsets count, and what further replicas get.
	Raw []byte
	// Commands lack the MULTI and the EXEC.
	Commands [][][]byte
	Request  Request
}

// A Stream cuts a primary's bytes into units. It gives out nothing of a unit before all of it has come.
type Stream struct {
	source io.Reader
	framer wire.Framer
	// The next unit begins at start in buffer, and its whole commands end at parsed.
	buffer        []byte
	start, parsed int

	unit          Unit
	args          [][]byte
	inTransaction bool
}

// NewStream returns a stream that reads from source.
func NewStream(source io.Reader) *Stream { return &Stream{source: source} }

// Next returns the next unit, which is good until the next call, or nil if Fill must come first. It never waits.
func (s *Stream) Next() (*Unit, error) {
	if !s.inTransaction {
		s.forgetUnit()
	}
	for {
		known := len(s.args)
		args, size, err := s.framer.Next(s.buffer[s.parsed:], s.args, wire.Limits{MaxBulk: math.MaxInt32 - 1<<20})
		if err != nil || size == 0 {
			return nil, err
		}
		s.args, s.parsed = args, s.parsed+size
		if len(args) == known && !s.inTransaction {
			s.start = s.parsed // a keepalive is no part of the history
			continue
		}
		if err := s.add(args[known:len(args):len(args)]); err != nil {
			return nil, err
		}
		if !s.inTransaction {
			s.unit.Raw, s.start = s.buffer[s.start:s.parsed], s.parsed
			return &s.unit, nil
		}
	}
}

func (s *Stream) forgetUnit() {
	clear(s.args) // they would keep an outgrown buffer alive
	s.args, s.unit = s.args[:0], Unit{Commands: s.unit.Commands[:0]}
	if cap(s.args) > keptArgs {
		s.args, s.unit.Commands = nil, nil
	}
}

func (s *Stream) add(command [][]byte) error {
	is := func(i int, word string) bool {
		return i < len(command) && len(command[i]) == len(word) && bytes.EqualFold(command[i], []byte(word))
	}
	switch {
	case len(command) == 0:
	case is(0, "multi") && s.inTransaction, is(0, "exec") && !s.inTransaction:
		return errors.New("MULTI and EXEC don't pair up")
	case is(0, "multi"), is(0, "exec"):
		s.inTransaction = !s.inTransaction
	case is(0, "replconf") && is(1, "getack"):
		if s.unit.Request = Acknowledge; is(2, "fsync") {
			s.unit.Request = Sync
		}
	default:
		s.unit.Commands = append(s.unit.Commands, command)
	}
	return nil
}

// Fill waits for more bytes. Units that were returned before are no longer good.
func (s *Stream) Fill() error {
	s.makeRoom()
	n, err := s.source.Read(s.buffer[len(s.buffer):cap(s.buffer)])
	if s.buffer = s.buffer[:len(s.buffer)+n]; n > 0 {
		return nil
	}
	return err
}

func (s *Stream) makeRoom() {
	rest := s.buffer[s.start:]
	outgrown := buffers.Loose(s.buffer, max(len(rest), streamBuffer/2))
	switch {
	case cap(s.buffer)-len(s.buffer) >= leastRead && !outgrown:
		return
	case s.inTransaction || outgrown || len(rest) >= cap(s.buffer)/2:
		old := s.buffer
		s.buffer = buffers.Extend(rest, max(leastRead, streamBuffer/2-len(rest)), s.parsed-s.start+s.framer.Announced())
		if !s.inTransaction { // whose commands are views of the old buffer
			buffers.Put(old)
		}
	default:
		s.buffer = append(s.buffer[:0], rest...)
	}
	s.start, s.parsed = 0, s.parsed-s.start
}
