package buffers

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASpareIsUsedAgainUntilItHasAgedTwice(t *testing.T) {
	b := append(Get(largest), 1)
	Put(b)
	again := append(Get(largest-1), 2)
	assert.Same(t, &b[0], &again[0])

	Put(again)
	age()
	age()
	assert.Nil(t, takeSpare(largestClass))
}

func TestDroppingPagesLeavesTheNeighboursAlone(t *testing.T) {
	const size = 1 << 20
	for _, from := range []int{0, 1, 4095, 4096, 70_000} {
		all := bytes.Repeat([]byte{1}, size)
		dropPages(all[from : from : size-from])
		assert.NotContains(t, string(all[:from])+string(all[size-from:]), "\x00")
		if runtime.GOOS == "linux" {
			assert.Zero(t, all[size/2])
		}
	}
}

func TestInputGrowsTowardsItsAnnouncedLength(t *testing.T) {
	for _, announced := range []int{0, 20 << 20, 512 << 20} {
		var input []byte
		copied := 0
		for len(input) < 20<<20 {
			more := min(len(input)+1, longestRead)
			if more > cap(input)-len(input) {
				copied += len(input)
				input = Extend(input, more, announced)
			}
			input = input[:len(input)+more]
			require.LessOrEqual(t, cap(input), max(smallest, 2*trust*len(input)), "a length is only words")
			require.False(t, Loose(input, len(input)))
		}
		if announced == 20<<20 {
			assert.Equal(t, announced+longestRead, cap(input))
			assert.Less(t, copied, announced*2/5)
		}
		assert.Less(t, copied, 2*len(input))
	}
}
