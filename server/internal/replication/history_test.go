package replication

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func drain(c *Cursor) []byte {
	read := []byte{}
	for p := c.Next(); len(p) > 0; p = c.Next() {
		read = append(read, p...)
	}
	return read
}

func TestCursorsReadWhatWasAppended(t *testing.T) {
	const origin = 1000
	rapid.Check(t, func(t *rapid.T) {
		h, all, limit := NewHistory(), []byte{}, rapid.Int64Range(1, 3*blockSize).Draw(t, "limit")
		h.Limit(limit)
		h.Open(NewID(), origin)
		cursors := []*Cursor{h.End()}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				for range rapid.SampledFrom([]int{1, 100, blockSize - 1, blockSize, 2*blockSize + 1, 5 * blockSize}).Draw(t, "size") {
					all = append(all, byte(len(all)%251))
				}
				rapid.SampledFrom([]func([]byte){h.Append, h.Keep}).Draw(t, "way")(all[h.Offset-origin:])
				_, kept := h.Backlog()
				require.GreaterOrEqual(t, kept, min(limit, int64(len(all))))
				require.LessOrEqual(t, kept, limit+blockSize)
			},
			"resume": func(t *rapid.T) {
				first, _ := h.Backlog()
				next := rapid.Int64Range(origin-1, h.Offset+2).Draw(t, "next")
				c := h.Resume(h.ID, next)
				if require.Equal(t, first <= next && next <= h.Offset+1, c != nil); c != nil {
					require.Equal(t, next-1, c.Offset)
					cursors = append(cursors, c)
				}
			},
			"read": func(t *rapid.T) {
				c := cursors[rapid.IntRange(0, len(cursors)-1).Draw(t, "cursor")]
				want := all[c.Offset-origin:]
				require.Equal(t, want, drain(c))
				require.Equal(t, h.Offset, c.Offset)
			},
		})
	})
}

func TestABranchSharesOnlyWhatCameBefore(t *testing.T) {
	h, old := NewHistory(), NewID()
	assert.Nil(t, h.Resume(h.ID, 1), "a closed history vouches for nothing")
	h.Limit(100)
	h.Open(old, 0)
	h.Append([]byte("abc"))
	h.Branch(NewID())
	h.Append([]byte("de"))

	assert.Equal(t, "cde", string(drain(h.Resume(old, 3))))
	assert.Equal(t, "de", string(drain(h.Resume(old, 4))))
	assert.Nil(t, h.Resume(old, 5), "that replica has a byte which this branch never had")
	assert.Equal(t, "e", string(drain(h.Resume(h.ID, 5))))
	assert.Nil(t, h.Resume(NewID(), 1))

	h.Open(NewID(), 3)
	assert.Nil(t, h.Resume(old, 4))
	assert.Nil(t, h.Resume(h.FormerID, 4))
}
