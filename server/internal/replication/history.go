package replication

import (
	"crypto/rand"
	"encoding/hex"
	"strings"
)

const (
	// IDLength is that of a history's id, and of the mark that ends a snapshot of unknown size.
	IDLength = 40
	// blockSize is the step in which a backlog grows and is trimmed.
	blockSize = 16 << 10
)

// NewID returns IDLength random hexadecimal digits.
func NewID() string {
	var id [IDLength / 2]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

// A History is a stream's identity, and while it is open, a backlog of its latest bytes.
//
// The backlog is a chain of blocks that all readers share. Trimming only moves the
// head, so a Cursor that lags keeps its blocks alive and no byte is stored twice.
type History struct {
	// ID names the stream, and Offset counts its bytes.
	ID     string
	Offset int64
	// FormerID names the stream that this one branched from. BranchedAt is the number,
	// from 1, of the first byte that the two don't share, or -1.
	FormerID   string
	BranchedAt int64

	head, tail *block
	// trimmed counts the bytes before head.
	trimmed int64
	limit   int64
}

type block struct {
	data []byte
	next *block
}

// NewHistory returns a closed history that nobody shares.
func NewHistory() *History {
	h := new(History)
	h.Close()
	return h
}

// IsOpen reports whether there is a backlog. Only then does Offset follow the data.
func (h *History) IsOpen() bool { return h.tail != nil }

// Open starts an empty backlog at a place in a stream, and forgets all earlier ones.
func (h *History) Open(id string, offset int64) {
	h.Close()
	h.ID, h.Offset, h.trimmed = id, offset, offset
	h.head = new(block)
	h.tail = h.head
}

// Close drops the backlog. The ids go with it, since the data may now change unrecorded.
func (h *History) Close() {
	h.ID, h.FormerID, h.BranchedAt = NewID(), strings.Repeat("0", IDLength), -1
	h.head, h.tail = nil, nil
}

// Branch goes on under another id. Whoever has followed the old one no further than this can resume.
func (h *History) Branch(id string) { h.ID, h.FormerID, h.BranchedAt = id, h.ID, h.Offset+1 }

// Limit sets how many bytes the backlog keeps at least, once it has seen as many.
func (h *History) Limit(bytes int64) {
	h.limit = bytes
	h.trim()
}

// Append adds bytes to an open history.
func (h *History) Append(p []byte) {
	h.Offset += int64(len(p))
	for len(p) > 0 {
		if len(h.tail.data) == cap(h.tail.data) {
			h.tail.next = &block{data: make([]byte, 0, blockSize)}
			h.tail = h.tail.next
		}
		n := min(len(p), blockSize-len(h.tail.data))
		h.tail.data, p = append(h.tail.data, p[:n]...), p[n:]
	}
	h.trim()
}

// Keep is Append for bytes that never change. Those that the backlog has no use for aren't copied, and go when the last cursor has passed them.
func (h *History) Keep(p []byte) {
	if n := int64(len(p)) - h.limit - blockSize; n > 0 {
		h.tail.next = &block{data: p[:n:n]}
		h.tail, h.Offset, p = h.tail.next, h.Offset+n, p[n:]
	}
	h.Append(p)
}

func (h *History) trim() {
	for h.head != h.tail && h.Offset-h.trimmed-int64(len(h.head.data)) >= h.limit {
		h.trimmed += int64(len(h.head.data))
		h.head = h.head.next
	}
}

// Backlog returns the number, from 1, of the first byte kept, and how many are. Both are 0 if it is closed.
func (h *History) Backlog() (first, length int64) {
	if !h.IsOpen() {
		return 0, 0
	}
	return h.trimmed + 1, h.Offset - h.trimmed
}

// End returns a cursor for what an open history is given from now on.
func (h *History) End() *Cursor {
	return &Cursor{Offset: h.Offset, block: h.tail, read: len(h.tail.data)}
}

// Resume returns a cursor for a replica that asks for byte number next of a stream,
// or nil if its data is of another history or the backlog doesn't reach back so far.
func (h *History) Resume(id string, next int64) *Cursor {
	shared := strings.EqualFold(id, h.ID) || strings.EqualFold(id, h.FormerID) && next <= h.BranchedAt
	if !shared || !h.IsOpen() || next <= h.trimmed || next > h.Offset+1 {
		return nil
	}
	at, skip := h.head, next-1-h.trimmed
	for skip > int64(len(at.data)) {
		at, skip = at.next, skip-int64(len(at.data))
	}
	return &Cursor{Offset: next - 1, block: at, read: int(skip)}
}

// A Cursor is one reader's place in a history.
type Cursor struct {
	// Offset counts the stream's bytes before the place.
	Offset int64

	block *block
	read  int
}

// Next returns some of the bytes that follow and moves past them. It returns none at the end.
func (c *Cursor) Next() []byte {
	if c.read == len(c.block.data) && c.block.next != nil {
		c.block, c.read = c.block.next, 0
	}
	p := c.block.data[c.read:min(c.read+blockSize, len(c.block.data))]
	c.read += len(p)
	c.Offset += int64(len(p))
	return p
}
