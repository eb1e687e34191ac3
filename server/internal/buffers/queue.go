package buffers

import (
	"iter"
	"sync/atomic"
)

const (
	// A queue's blocks double from firstBlock, which holds what lies between two shared pieces, to fullBlock.
	firstBlock, fullBlock = 128, 64 << 10
	// packedLength is the longest queue that Take copies, so that half-empty blocks don't add up.
	packedLength = 16 * fullBlock
)

// A Queue is a row of bytes that grows at one end and is used up at the other, and never moves them to do so.
// The zero value is empty, and an empty one holds no memory.
type Queue struct {
	pieces []piece
	length int
}

// A piece's bytes are block[from:], and there is at least one.
type piece struct {
	block []byte
	from  int
	// holders is nil if the block is the queue's alone. Otherwise nobody writes to it, and the last of them puts it back.
	holders *atomic.Int64
}

func (p piece) bytes() []byte { return p.block[p.from:] }

func (p *piece) free() {
	if p.holders == nil || p.holders.Add(-1) == 0 {
		Put(p.block)
	}
	p.block = nil
}

// Len counts the bytes.
func (q *Queue) Len() int { return q.length }

// Append adds a copy of data.
func (q *Queue) Append(data []byte) {
	for q.length += len(data); len(data) > 0; {
		block := q.openBlock(len(data))
		n := min(len(data), cap(*block)-len(*block))
		*block, data = append(*block, data[:n]...), data[n:]
	}
}

// openBlock returns the last block, which it adds unless that has room.
func (q *Queue) openBlock(wanted int) *[]byte {
	if n := len(q.pieces); n > 0 && q.pieces[n-1].holders == nil {
		last := &q.pieces[n-1].block
		if len(*last) < cap(*last) {
			return last
		}
		wanted = max(wanted, 2*cap(*last))
	}
	q.pieces = append(q.pieces, piece{block: Get(min(max(wanted, firstBlock), fullBlock))})
	return &q.pieces[len(q.pieces)-1].block
}

// A Shared is a text for many queues, which hold one copy between them. Text must stay as it is until Done.
type Shared struct {
	Text []byte
	copy piece
}

// Done follows the last Share, and empties s.
func (s *Shared) Done() {
	if s.copy.holders != nil {
		s.copy.free()
	}
	*s = Shared{}
}

// Share adds a text that is not empty.
func (q *Queue) Share(s *Shared) {
	if s.copy.holders == nil {
		s.copy = piece{block: append(Get(len(s.Text)), s.Text...), holders: new(atomic.Int64)}
		s.copy.holders.Store(1) // s itself
	}
	s.copy.holders.Add(1)
	q.pieces = append(q.pieces, s.copy)
	q.length += len(s.Text)
}

// Take moves the bytes of other, which may be nil, to the end of q.
func (q *Queue) Take(other *Queue) {
	switch {
	case other == nil:
		return
	case q.length == 0:
		*q = *other
	default:
		for _, p := range other.pieces {
			if p.holders != nil || other.length > packedLength {
				q.pieces, q.length = append(q.pieces, p), q.length+len(p.bytes())
			} else {
				q.Append(p.bytes())
				p.free()
			}
		}
	}
	*other = Queue{}
}

// Pieces yields the bytes in order, as views that are good until the queue changes.
func (q *Queue) Pieces() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, p := range q.pieces {
			if !yield(p.bytes()) {
				return
			}
		}
	}
}

// MoveTo takes the first n bytes out, or all if there are fewer, and appends them to dst.
func (q *Queue) MoveTo(dst []byte, n int) []byte {
	for n > 0 && q.length > 0 {
		first := q.pieces[0].bytes()
		first = first[:min(n, len(first))]
		dst, n = append(dst, first...), n-len(first)
		q.Skip(len(first))
	}
	return dst
}

// Skip drops the first n bytes.
func (q *Queue) Skip(n int) {
	for q.length -= n; n > 0; q.pieces = q.pieces[1:] {
		first := &q.pieces[0]
		if n < len(first.bytes()) {
			first.from += n
			return
		}
		n -= len(first.bytes())
		first.free()
	}
	if q.length == 0 {
		q.pieces = nil
	}
}

// Truncate drops all but the first n bytes.
func (q *Queue) Truncate(n int) {
	for ; q.length > n; q.pieces = q.pieces[:len(q.pieces)-1] {
		last := &q.pieces[len(q.pieces)-1]
		if q.length -= len(last.bytes()); q.length < n {
			last.block, q.length = last.block[:last.from+n-q.length], n
			return
		}
		last.free()
	}
	if q.length == 0 {
		q.pieces = nil
	}
}
