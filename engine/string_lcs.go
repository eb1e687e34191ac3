package engine

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/lcs"
)

const (
	errLCSNeedsStrings Error = "ERR The specified keys must contain string values"
	errLCSLenAndIdx    Error = "ERR If you want both the length and indexes, please just use IDX."
	errLCSTooLarge     Error = "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len"
)

// lcsCellCost is what Redis charges against the limit for each pair of bytes. Far
// less memory is used here, but the same limit also bounds the time that a call takes.
const lcsCellCost = 4

func lcsCommand() []Command {
	return []Command{{Name: "lcs", Arity: -3, Flags: ReadOnly, Keys: []KeySpec{{Access: Reads, First: 1, Last: 2, Step: 1}},
		Run: commonSubsequence, Syntax: "key1 key2 [LEN] [IDX] [MINMATCHLEN len] [WITHMATCHLEN]",
		Summary: "Finds the longest common subsequence of two strings."}}
}

type lcsOptions struct {
	length, indexes, withMatchLen bool
	minMatchLen                   int64
}

func parseLCSOptions(c *Call) (o lcsOptions, err error) {
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "len"):
			o.length = true
		case c.Is(i, "idx"):
			o.indexes = true
		case c.Is(i, "withmatchlen"):
			o.withMatchLen = true
		case c.Is(i, "minmatchlen") && i+1 < len(c.Args):
			i++
			o.minMatchLen, err = c.Int(i)
		default:
			err = ErrSyntax
		}
	}
	if err == nil && o.length && o.indexes {
		err = errLCSLenAndIdx
	}
	return o, err
}

func commonSubsequence(c *Call) error {
	first, firstErr := c.findString(c.Args[1])
	second, secondErr := c.findString(c.Args[2])
	if firstErr != nil || secondErr != nil {
		return errLCSNeedsStrings
	}
	o, err := parseLCSOptions(c)
	if err != nil {
		return err
	}
	a, b := contents(first), contents(second)
	if int64(len(a)+1)*int64(len(b)+1) > int64(c.engine.MaxString/lcsCellCost) {
		return errLCSTooLarge
	}
	switch matches, length := lcs.Matches(a, b); {
	case o.indexes:
		o.replyMatches(c.Reply, matches, length)
	case o.length:
		c.Reply.Int(int64(length))
	default:
		common := make([]byte, 0, length)
		for _, m := range slices.Backward(matches) {
			common = append(common, a[m.A:m.A+m.N]...)
		}
		c.Reply.Bulk(common)
	}
	return nil
}

func (o lcsOptions) replyMatches(reply Sink, matches []lcs.Match, length int) {
	matches = slices.DeleteFunc(matches, func(m lcs.Match) bool { return int64(m.N) < o.minMatchLen })
	reply.Map(2)
	reply.BulkString("matches")
	reply.Array(len(matches))
	for _, m := range matches {
		if o.withMatchLen {
			reply.Array(3)
		} else {
			reply.Array(2)
		}
		for _, start := range [...]int{m.A, m.B} {
			reply.Array(2)
			reply.Int(int64(start))
			reply.Int(int64(start + m.N - 1))
		}
		if o.withMatchLen {
			reply.Int(int64(m.N))
		}
	}
	reply.BulkString("len")
	reply.Int(int64(length))
}
