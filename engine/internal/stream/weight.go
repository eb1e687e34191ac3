package stream

import (
	"cmp"
	"math/bits"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// MaxEntryBytes bounds the names and values of one entry together, and a node of several.
const MaxEntryBytes = 1 << 30

// NodeLimits say when a node is full. Zero means no limit.
//
// A trim with ~ removes whole nodes, so users can see where they end. To end them
// where Redis does, Bytes is held against a node's weight: the size of the
// listpack that Redis would keep the same entries in.
type NodeLimits struct{ Entries, Bytes int }

// PayloadBytes adds up the lengths of an entry's names and values.
func PayloadBytes(pairs [][]byte) (total int) {
	for _, s := range pairs {
		total += len(s)
	}
	return total
}

func (n *node) full(limits NodeLimits, pairs [][]byte) bool {
	live := len(n.offsets)
	weight := n.weight + intWeight(int64(live)) + intWeight(int64(n.added-live))
	return limits.Entries > 0 && n.added >= limits.Entries ||
		weight+PayloadBytes(pairs) >= min(cmp.Or(limits.Bytes, MaxEntryBytes), MaxEntryBytes)
}

// headWeight covers a listpack's frame, and the counted names with the zero that ends them.
func headWeight(pairs [][]byte) int {
	const frame = 7
	weight := frame + intWeight(int64(len(pairs)/2)) + intWeight(0)
	for i := 0; i < len(pairs); i += 2 {
		weight += stringWeight(pairs[i])
	}
	return weight
}

// entryWeight covers an entry's flags, its distance from the base, its fields, and
// the number of all those, which closes it.
func entryWeight(base, id ID, pairs [][]byte, sharedNames bool) int {
	weight := intWeight(0) + intWeight(int64(id.Ms-base.Ms)) + intWeight(int64(id.Seq-base.Seq))
	parts := 3
	if !sharedNames {
		weight += intWeight(int64(len(pairs) / 2))
		parts++
	}
	for i, s := range pairs {
		if !sharedNames || i%2 == 1 {
			weight += stringWeight(s)
			parts++
		}
	}
	return weight + intWeight(int64(parts))
}

func intWeight(n int64) int {
	width := 1 + bits.Len64(uint64(n^n>>63)) // in two's complement
	switch {
	case 0 <= n && n < 128:
		return 2
	case width <= 13:
		return 3
	case width <= 32:
		return 2 + (width+7)/8
	}
	return 10
}

func stringWeight(s []byte) int {
	if n, ok := text.ParseInt(s); ok {
		return intWeight(n)
	}
	size := len(s) + 5
	if len(s) < 64 {
		size = len(s) + 1
	} else if len(s) < 4096 {
		size = len(s) + 2
	}
	return size + (bits.Len(uint(size))+6)/7
}
