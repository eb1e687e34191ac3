package engine

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/zset"
)

func zsetRangeCommands() []Command {
	reads, writes := firstKey(Reads), firstKey(Writes)
	return []Command{
		{Name: "zrange", Arity: -4, Flags: ReadOnly, Keys: reads, Run: zrange(zrangeForm{open: true}),
			Syntax: "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]", Summary: "Returns the members between two positions, scores or strings."},
		{Name: "zrangestore", Arity: -5, Flags: Write | DenyOOM, Keys: []KeySpec{keyAt(1, Writes), keyAt(2, Reads)}, Run: zrangestore,
			Syntax: "dst src min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]", Summary: "Stores a range of one sorted set as another."},
		{Name: "zrevrange", Arity: -4, Flags: ReadOnly, Keys: reads, Run: zrange(zrangeForm{order: descending}),
			Syntax: "key start stop [WITHSCORES]", Summary: "Returns the members between two positions, highest score first."},
		{Name: "zrangebyscore", Arity: -4, Flags: ReadOnly, Keys: reads, Run: zrange(zrangeForm{kind: byScore}),
			Syntax: "key min max [WITHSCORES] [LIMIT offset count]", Summary: "Returns the members between two scores."},
		{Name: "zrevrangebyscore", Arity: -4, Flags: ReadOnly, Keys: reads, Run: zrange(zrangeForm{kind: byScore, order: descending}),
			Syntax: "key max min [WITHSCORES] [LIMIT offset count]", Summary: "Returns the members between two scores, highest first."},
		{Name: "zrangebylex", Arity: -4, Flags: ReadOnly, Keys: reads, Run: zrange(zrangeForm{kind: byLex}),
			Syntax: "key min max [LIMIT offset count]", Summary: "Returns the members between two strings, where all scores are equal."},
		{Name: "zrevrangebylex", Arity: -4, Flags: ReadOnly, Keys: reads, Run: zrange(zrangeForm{kind: byLex, order: descending}),
			Syntax: "key max min [LIMIT offset count]", Summary: "Returns the members between two strings, last first, where all scores are equal."},
		{Name: "zcount", Arity: 4, Flags: ReadOnly | Fast, Keys: reads, Run: zcount(byScore),
			Syntax: "key min max", Summary: "Counts the members between two scores."},
		{Name: "zlexcount", Arity: 4, Flags: ReadOnly | Fast, Keys: reads, Run: zcount(byLex),
			Syntax: "key min max", Summary: "Counts the members between two strings, where all scores are equal."},
		{Name: "zremrangebyrank", Arity: 4, Flags: Write, Keys: writes, Run: zremrange(byRank),
			Syntax: "key start stop", Summary: "Deletes the members between two positions."},
		{Name: "zremrangebyscore", Arity: 4, Flags: Write, Keys: writes, Run: zremrange(byScore),
			Syntax: "key min max", Summary: "Deletes the members between two scores."},
		{Name: "zremrangebylex", Arity: 4, Flags: Write, Keys: writes, Run: zremrange(byLex),
			Syntax: "key min max", Summary: "Deletes the members between two strings, where all scores are equal."},
	}
}

// A zrangeForm is what the name of a range command settles before any option is read.
type zrangeForm struct {
	kind  intervalKind
	order scoreOrder
	// open allows options that change the kind and the order.
	open  bool
	store bool
}

type zrangeQuery struct {
	zrangeForm
	offset, count int64
	withScores    bool
}

// parseOptions reads the arguments from position i on.
func (q *zrangeQuery) parseOptions(c *Call, i int) (err error) {
	q.count = -1
	for ; i < len(c.Args) && err == nil; i++ {
		switch {
		case !q.store && c.Is(i, "withscores"):
			q.withScores = true
		case c.Is(i, "limit") && i+2 < len(c.Args):
			if q.offset, err = c.Int(i + 1); err == nil {
				q.count, err = c.Int(i + 2)
			}
			i += 2
		case q.open && q.order == ascending && c.Is(i, "rev"):
			q.order = descending
		case q.open && q.kind == byRank && c.Is(i, "byscore"):
			q.kind = byScore
		case q.open && q.kind == byRank && c.Is(i, "bylex"):
			q.kind = byLex
		default:
			err = ErrSyntax
		}
	}
	switch {
	case err != nil:
	case q.kind == byRank && q.count != -1:
		err = Error("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	case q.kind == byLex && q.withScores:
		err = Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	return err
}

// resolve reads "key from to [option ...]" at position i, and finds those members.
func (q *zrangeQuery) resolve(c *Call, i int) (*zset.Set, zset.Span, error) {
	if err := q.parseOptions(c, i+3); err != nil {
		return nil, zset.Span{}, err
	}
	if q.kind == byRank {
		return findSpan(c, c.Args[i], byRank, q.order, c.Args[i+1], c.Args[i+2])
	}
	low, high := c.Args[i+1], c.Args[i+2]
	if q.order == descending {
		low, high = high, low
	}
	z, span, err := findSpan(c, c.Args[i], q.kind, q.order, low, high)
	return z, part(span, q.order, q.offset, q.count), err
}

// findSpan returns the sorted set under key, or nil, and its members between low and high.
func findSpan(c *Call, key []byte, kind intervalKind, order scoreOrder, low, high []byte) (*zset.Set, zset.Span, error) {
	in := interval{kind: kind}
	if err := in.parse(low, high); err != nil {
		return nil, zset.Span{}, err
	}
	z, err := findAs[*zset.Set](c, key)
	return z, in.span(z, order), err
}

func zrange(form zrangeForm) func(*Call) error {
	return func(c *Call) error {
		query := zrangeQuery{zrangeForm: form}
		z, span, err := query.resolve(c, 1)
		if err == nil {
			c.shapeFor(query.withScores).span(c, z, span, query.order)
		}
		return err
	}
}

func zrangestore(c *Call) error {
	query := zrangeQuery{zrangeForm: zrangeForm{open: true, store: true}}
	z, span, err := query.resolve(c, 2)
	if err != nil {
		return err
	}
	c.storeResult(c.Args[1], zset.Of(slices.Collect(z.Range(span, false))), "zrangestore")
	c.Reply.Int(int64(span.Len()))
	return nil
}

func zcount(kind intervalKind) func(*Call) error {
	return func(c *Call) error {
		_, span, err := findSpan(c, c.Args[1], kind, ascending, c.Args[2], c.Args[3])
		if err == nil {
			c.Reply.Int(int64(span.Len()))
		}
		return err
	}
}

func zremrange(kind intervalKind) func(*Call) error {
	return func(c *Call) error {
		z, span, err := findSpan(c, c.Args[1], kind, ascending, c.Args[2], c.Args[3])
		if err != nil {
			return err
		}
		if span.Len() > 0 {
			z.RemoveSpan(span)
			c.changed(c.Args[1], c.Command.Name)
		}
		c.Reply.Int(int64(span.Len()))
		return nil
	}
}
