package slab

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine/internal/poison"
)

// A model knows each block in use by the number in its first word. The rest of a block follows from that number.
type model struct {
	Heap
	t      *testing.T
	blocks map[uint64][]byte
	names  []uint64
	last   uint64
	bytes  int
	moves  int
}

func newModel(t *testing.T) *model { return &model{t: t, blocks: map[uint64][]byte{}} }

func contents(name uint64, size int) []byte {
	b := bytes.Repeat([]byte{byte(name)}, size)
	binary.NativeEndian.PutUint64(b, name)
	return b
}

func (m *model) add(size int) {
	block := m.Allocate(size)
	m.last++
	copy(block, contents(m.last, len(block)))
	m.blocks[m.last], m.names, m.bytes = block, append(m.names, m.last), m.bytes+len(block)
}

func (m *model) drop(i int) []byte {
	name := m.names[i]
	block := m.blocks[name]
	m.names[i] = m.names[len(m.names)-1]
	m.names, m.bytes = m.names[:len(m.names)-1], m.bytes-len(block)
	delete(m.blocks, name)
	m.Free(block)
	return block
}

func (m *model) tidy() {
	m.Tidy(func(from, to []byte) {
		name := mark(to)
		if old := m.blocks[name]; old == nil || &old[0] != &from[0] || !bytes.Equal(from, to) {
			require.Fail(m.t, "moved a block that isn't in use")
		}
		m.blocks[name] = to
		m.moves++
	})
}

func (m *model) check() {
	for name, block := range m.blocks {
		if !bytes.Equal(contents(name, len(block)), block) {
			require.Fail(m.t, "a block has changed", "number %d", name)
		}
	}
	for _, c := range m.classes {
		if c != nil && len(c.pages) > 1 {
			require.Less(m.t, (c.blocks-c.used)*c.size, cap(c.pages[len(c.pages)-1])*3/2)
		}
	}
}

func TestEverySizeHasAClassThatWastesLittle(t *testing.T) {
	lastNumber, lastSize := -1, 0
	for bytes := 1; bytes <= MaxBlock; bytes++ {
		number, size := classOf(bytes)
		if bytes > lastSize {
			lastNumber, lastSize = lastNumber+1, size
		}
		require.True(t, number == lastNumber && size == lastSize && size%wordBytes == 0, bytes)
		require.True(t, bytes <= size && size-bytes < max(wordBytes, bytes/steps+1), bytes)
	}
	require.Equal(t, MaxBlock, lastSize)
}

func TestBlocksKeepTheirBytes(t *testing.T) {
	for seed := range uint64(20) {
		m, random := newModel(t), rand.New(rand.NewPCG(seed, 0))
		for range 30 {
			longest, growth, burst := 8<<random.IntN(11), random.IntN(100), 1<<random.IntN(10)
			for range 600 {
				if random.IntN(100) < growth {
					m.add(1 + random.IntN(longest))
				} else if len(m.names) > 0 {
					m.drop(random.IntN(len(m.names)))
				}
				if random.IntN(burst) == 0 {
					m.tidy()
				}
			}
			m.tidy()
			m.check()
		}
	}
}

func TestRoomFollowsSizesThatDrift(t *testing.T) {
	m, random := newModel(t), rand.New(rand.NewPCG(1, 0))
	const count = 20_000
	for range count {
		m.add(32)
	}
	// Each round replaces most of the blocks, so that survivors of every earlier size lie scattered.
	for _, size := range []int{48, 100, 170, 300, 700, 90, 40} {
		moves := m.moves
		for range 2 * count {
			m.drop(random.IntN(count))
			m.add(size + random.IntN(size/4))
			m.tidy()
		}
		m.check()
		require.Less(t, m.Size(), m.bytes+m.bytes/8, size)
		require.Less(t, m.moves-moves, 2*count, size)
	}
	for len(m.names) > count/100 {
		m.drop(random.IntN(len(m.names)))
	}
	m.tidy()
	m.check()
	require.Less(t, m.Size(), m.bytes+32<<10)
}

func TestAFreedBlockLastsUntilTidy(t *testing.T) {
	m := newModel(t)
	m.add(64)
	block := m.drop(0)
	m.add(64)
	require.Equal(t, contents(1, 64), block)
	m.tidy()
	if poison.On {
		require.Equal(t, bytes.Repeat([]byte{poison.Byte}, 56), block[8:])
	}
	require.Same(t, &block[0], &m.Allocate(64)[0])
}

func TestFreeingTwiceIsCaught(t *testing.T) {
	m := newModel(t)
	m.add(64)
	m.Free(m.drop(0))
	require.Panics(t, m.tidy)
}
