package buffers

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

var pattern = bytes.Repeat([]byte("0123456789abcdefghijklm"), packedLength/20)

func TestQueuesKeepTheirBytesInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var queues [2]Queue
		var wants [2][]byte
		q, want := &queues[0], &wants[0]
		data := func(t *rapid.T) []byte {
			size := rapid.SampledFrom([]int{1, 2, firstBlock, 3000, smallest, fullBlock - 1, fullBlock, 100_000, packedLength + 1}).Draw(t, "size")
			return pattern[rapid.IntRange(0, 22).Draw(t, "start"):][:size]
		}
		some := func(t *rapid.T) int {
			return rapid.OneOf(rapid.IntRange(0, q.Len()), rapid.Just(q.Len())).Draw(t, "bytes")
		}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				b := data(t)
				q.Append(b)
				*want = append(*want, b...)
			},
			"share": func(t *rapid.T) {
				s := Shared{Text: data(t)}
				defer s.Done()
				for i := range queues {
					queues[i].Share(&s)
					wants[i] = append(wants[i], s.Text...)
				}
			},
			"choose": func(t *rapid.T) {
				i := rapid.IntRange(0, 1).Draw(t, "queue")
				q, want = &queues[i], &wants[i]
			},
			"take": func(*rapid.T) {
				queues[0].Take(&queues[1])
				wants = [2][]byte{append(wants[0], wants[1]...)}
			},
			"truncate": func(t *rapid.T) {
				n := some(t)
				q.Truncate(n)
				*want = (*want)[:n]
			},
			"skip": func(t *rapid.T) {
				n := some(t)
				q.Skip(n)
				*want = (*want)[n:]
			},
			"move": func(t *rapid.T) {
				n := some(t)
				require.True(t, bytes.Equal((*want)[:n], q.MoveTo(nil, n)))
				*want = (*want)[n:]
			},
			"": func(t *rapid.T) {
				for i := range queues {
					rest := wants[i]
					require.Equal(t, len(rest), queues[i].Len())
					for piece := range queues[i].Pieces() {
						require.True(t, len(piece) > 0 && bytes.HasPrefix(rest, piece))
						rest = rest[len(piece):]
					}
					require.Empty(t, rest)
				}
			},
		})
	})
}

func TestTheLastHolderPutsASharedTextBack(t *testing.T) {
	DropSpares()
	var fast, slow Queue
	s := Shared{Text: pattern[:smallest]}
	fast.Share(&s)
	fast.Skip(smallest)
	slow.Share(&s)
	s.Done()
	slow.Skip(smallest - 1)
	assert.Nil(t, takeSpare(classOf(smallest)))
	slow.Skip(1)
	assert.NotNil(t, takeSpare(classOf(smallest)))
}

func TestABacklogOfManyRepliesHasNoGaps(t *testing.T) {
	var backlog Queue
	for range 200 {
		var reply Queue
		reply.Append(pattern[:8])
		reply.Append(pattern[:17_000])
		backlog.Take(&reply)
	}
	held := 0
	for _, p := range backlog.pieces {
		held += cap(p.block)
	}
	assert.LessOrEqual(t, held, backlog.Len()+fullBlock)
}
