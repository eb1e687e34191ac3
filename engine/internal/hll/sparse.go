package hll

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The sparse encoding lists runs of equal registers. Lengths and ranks are stored less one:
//
//	00llllll           up to 64 zeros
//	01llllll llllllll  up to 16,384 zeros
//	1rrrrrll           up to 4 registers with a rank of up to 32
const (
	longZerosTag = 0x40
	rankedTag    = 0x80

	maxShortZeros = 64
	maxRankedRun  = 4
	maxSparseRank = 32
)

var errOutgrown = errors.New("too much for the sparse encoding")

type run struct {
	rank   uint8
	length int
	// size is the bytes that the run was read from, or 0 if there was no whole run.
	size int
}

func (s Sketch) runAt(at int) run {
	switch {
	case at >= len(s):
	case s[at] >= rankedTag:
		return run{s[at]>>2%maxSparseRank + 1, int(s[at]%maxRankedRun) + 1, 1}
	case s[at] < longZerosTag:
		return run{0, int(s[at]) + 1, 1}
	case at+1 < len(s):
		return run{0, int(s[at]-longZerosTag)<<8 + int(s[at+1]) + 1, 2}
	}
	return run{}
}

func (r run) append(dst []byte) []byte {
	stored := r.length - 1
	switch {
	case r.length == 0:
		return dst
	case r.rank > 0:
		return append(dst, rankedTag|(r.rank-1)<<2|byte(stored))
	case r.length <= maxShortZeros:
		return append(dst, byte(stored))
	}
	return append(dst, longZerosTag|byte(stored>>8), byte(stored))
}

// eachRun visits each run with the index of its first register. None reaches beyond the last.
func (s Sketch) eachRun(visit func(first int, r run)) error {
	first := 0
	for at := headerSize; at < len(s); {
		r := s.runAt(at)
		if r.size == 0 || first+r.length > registers {
			return ErrCorrupt
		}
		visit(first, r)
		at, first = at+r.size, first+r.length
	}
	if first < registers {
		return ErrCorrupt
	}
	return nil
}

// raiseSparse cuts the run that holds a register into up to three.
func (s *Sketch) raiseSparse(index int, rank uint8, maxSize int) (raised bool, err error) {
	previous, at, offset := headerSize, headerSize, index
	old := s.runAt(at)
	for old.size > 0 && offset >= old.length {
		previous, at, offset = at, at+old.size, offset-old.length
		old = s.runAt(at)
	}
	switch {
	case old.size == 0:
		return false, ErrCorrupt
	case old.rank >= rank:
		return false, nil
	case rank > maxSparseRank:
		return false, errOutgrown
	}
	parts := run{rank: old.rank, length: offset}.append(make([]byte, 0, 5))
	parts = run{rank: rank, length: 1}.append(parts)
	parts = run{rank: old.rank, length: old.length - offset - 1}.append(parts)
	if growth := len(parts) - old.size; growth > 0 && len(*s)+growth > maxSize {
		return false, errOutgrown
	}
	*s = slices.Replace(*s, at, at+old.size, parts...)
	s.joinRuns(previous)
	return true, nil
}

// joinRuns joins neighbours of one rank near a cut. Registers can be spelled in several
// ways, and it takes this number of steps to arrive at the same bytes as Redis.
func (s *Sketch) joinRuns(at int) {
	for range 5 {
		r := s.runAt(at)
		next := s.runAt(at + r.size)
		if r.length += next.length; r.rank > 0 && r.rank == next.rank && r.length <= maxRankedRun {
			*s = slices.Replace(*s, at, at+2, r.append(make([]byte, 0, 1))...)
		} else {
			at += r.size
		}
	}
}

// Runs spells a sparse sketch as PFDEBUG DECODE does.
func (s Sketch) Runs() (string, error) {
	var words []string
	err := s.eachRun(func(_ int, r run) {
		if r.rank > 0 {
			words = append(words, fmt.Sprintf("v:%d,%d", r.rank, r.length))
		} else {
			words = append(words, fmt.Sprintf("%c:%d", "zZ"[r.size-1], r.length))
		}
	})
	return strings.Join(words, " "), err
}
