package engine

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

func zsetCommands() []Command {
	return []Command{
		{Name: "zadd", Arity: -4, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), member: 3, Run: zadd,
			Syntax: "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]", Summary: "Adds members to a sorted set, or changes their scores."},
		{Name: "zincrby", Arity: 4, Flags: Write | DenyOOM | Fast, Keys: firstKey(Reads | Writes), member: 3, Run: zincrby,
			Syntax: "key increment member", Summary: "Adds a number to a member's score."},
		{Name: "zrem", Arity: -3, Flags: Write | Fast, Keys: firstKey(Writes), member: 2, Run: zrem,
			Syntax: "key member [member ...]", Summary: "Deletes members from a sorted set."},
		{Name: "zcard", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: replyLen[*zset.Set],
			Syntax: "key", Summary: "Counts the members of a sorted set."},
		{Name: "zscore", Arity: 3, Flags: ReadOnly | Fast, Keys: firstKey(Reads), member: 2, Run: zscore,
			Syntax: "key member", Summary: "Returns a member's score."},
		{Name: "zmscore", Arity: -3, Flags: ReadOnly | Fast, Keys: firstKey(Reads), member: 2, Run: zmscore,
			Syntax: "key member [member ...]", Summary: "Returns the scores of several members."},
		{Name: "zrank", Arity: -3, Flags: ReadOnly | Fast, Keys: firstKey(Reads), member: 2, Run: zrank(ascending),
			Syntax: "key member [WITHSCORE]", Summary: "Returns a member's position, counted from the lowest score."},
		{Name: "zrevrank", Arity: -3, Flags: ReadOnly | Fast, Keys: firstKey(Reads), member: 2, Run: zrank(descending),
			Syntax: "key member [WITHSCORE]", Summary: "Returns a member's position, counted from the highest score."},
		{Name: "zrandmember", Arity: -2, Flags: ReadOnly, Keys: firstKey(Reads), Run: zrandmember,
			Syntax: "key [count [WITHSCORES]]", Summary: "Returns members of a sorted set at random."},
	}
}

// A scoreOrder says from which end of a sorted set a command works.
type scoreOrder uint8

const (
	ascending scoreOrder = iota
	descending
)

type zaddOptions struct{ nx, xx, gt, lt, ch, incr bool }

// parse reads the options and returns the position of the first score.
func (o *zaddOptions) parse(c *Call) (first int, err error) {
	first = 2
	for first < len(c.Args) && o.take(c, first) {
		first++
	}
	switch rest := len(c.Args) - first; {
	case rest == 0 || rest%2 != 0:
		err = ErrSyntax
	case o.nx && o.xx:
		err = Error("ERR XX and NX options at the same time are not compatible")
	case o.gt && o.lt, o.nx && (o.gt || o.lt):
		err = Error("ERR GT, LT, and/or NX options at the same time are not compatible")
	case o.incr && rest > 2:
		err = Error("ERR INCR option supports a single increment-element pair")
	}
	return first, err
}

func (o *zaddOptions) take(c *Call, i int) bool {
	switch {
	case c.Is(i, "nx"):
		o.nx = true
	case c.Is(i, "xx"):
		o.xx = true
	case c.Is(i, "gt"):
		o.gt = true
	case c.Is(i, "lt"):
		o.lt = true
	case c.Is(i, "ch"):
		o.ch = true
	case c.Is(i, "incr"):
		o.incr = true
	default:
		return false
	}
	return true
}

// allows reports whether a member may get a score, where old counts only if the member exists.
func (o *zaddOptions) allows(exists bool, old, score float64) bool {
	if !exists {
		return !o.xx
	}
	refused := o.nx || o.gt && score <= old || o.lt && score >= old
	return !refused
}

func zadd(c *Call) error { return zaddWith(c, zaddOptions{}) }

func zincrby(c *Call) error { return zaddWith(c, zaddOptions{incr: true}) }

func zaddWith(c *Call, options zaddOptions) error {
	first, err := options.parse(c)
	if err != nil {
		return err
	}
	scores := make([]float64, 0, 8)
	if len(c.Args)-first > 2*cap(scores) {
		scores = make([]float64, 0, 128) // still on the stack: garbage would outweigh a packed set
	}
	for i := first; i < len(c.Args); i += 2 {
		score, err := c.float(i)
		if err != nil {
			return err
		}
		scores = append(scores, score)
	}
	z, err := findOrNew(c, c.Args[1], zset.New)
	if err != nil {
		return err
	}
	if options.incr {
		return incrementScore(c, z, options, text.String(c.Args[first+1]), scores[0])
	}
	options.putScores(c, z, scores, first+1, 2)
	return nil
}

// putScores gives the scores to the members at position first and at every step after it, and replies with the count.
func (o *zaddOptions) putScores(c *Call, z *zset.Set, scores []float64, first, step int) {
	var added, updated int64
	for i, score := range scores {
		member := text.String(c.Args[first+step*i])
		old, exists := z.Score(member)
		switch {
		case exists && score == old, !o.allows(exists, old, score):
		case exists:
			z.Put(member, score)
			updated++
		default:
			z.Add(member, score)
			added++
		}
	}
	if added+updated > 0 {
		c.changed(c.Args[1], "zadd")
	}
	if o.ch {
		added += updated
	}
	c.Reply.Int(added)
}

func incrementScore(c *Call, z *zset.Set, options zaddOptions, member string, score float64) error {
	old, exists := z.Score(member)
	if exists {
		score += old
	}
	switch {
	case !options.allows(exists, old, score):
		c.Reply.Null()
		return nil
	case math.IsNaN(score):
		return Error("ERR resulting score is not a number (NaN)")
	case !exists || score != old:
		z.Put(member, score)
		c.changed(c.Args[1], "zincr")
	}
	c.Reply.Double(score)
	return nil
}

func zrem(c *Call) error {
	return removeEach(c, "zrem", func(z *zset.Set, member []byte) bool { return z.Remove(text.String(member)) })
}

func zscore(c *Call) error {
	z, err := findAs[*zset.Set](c, c.Args[1])
	if err == nil {
		replyScore(c, z, c.Args[2])
	}
	return err
}

func zmscore(c *Call) error {
	z, err := findAs[*zset.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		replyScore(c, z, member)
	}
	return nil
}

func replyScore(c *Call, z *zset.Set, member []byte) {
	if score, found := z.Score(text.String(member)); found {
		c.Reply.Double(score)
	} else {
		c.Reply.Null()
	}
}

func zrank(order scoreOrder) func(*Call) error {
	return func(c *Call) error {
		withScore := len(c.Args) > 3
		if len(c.Args) > 4 || withScore && !c.Is(3, "withscore") {
			return c.engine.malformed(c) // as when they had no options
		}
		z, err := findAs[*zset.Set](c, c.Args[1])
		if err != nil {
			return err
		}
		rank, found := z.Rank(text.String(c.Args[2]))
		if order == descending {
			rank = z.Len() - 1 - rank
		}
		switch {
		case found && withScore:
			c.Reply.Array(2)
			c.Reply.Int(int64(rank))
			replyScore(c, z, c.Args[2])
		case found:
			c.Reply.Int(int64(rank))
		case withScore:
			c.Reply.NullArray()
		default:
			c.Reply.Null()
		}
		return nil
	}
}

func zrandmember(c *Call) error {
	request, err := parseSample(c, "withscores")
	if err != nil {
		return err
	}
	z, err := findAs[*zset.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	if request.count >= int64(z.Len()) && !request.single {
		// Redis gives a whole sorted set backwards.
		c.shapeFor(request.paired).span(c, z, zset.Span{To: z.Len()}, descending)
		return nil
	}
	return replySample(c, z, request, scoredName, func(e zset.Entry, shape listShape) { shape.scored(c, e) })
}

func scoredName(e zset.Entry) string { return e.Member }

// scored writes an entry as one element of a list of this shape.
func (shape listShape) scored(c *Call, e zset.Entry) {
	shape.open(c)
	c.Reply.BulkString(e.Member)
	if shape != namesOnly {
		c.Reply.Double(e.Score)
	}
}

// span writes a span of a sorted set as a whole list of this shape.
func (shape listShape) span(c *Call, z *zset.Set, span zset.Span, order scoreOrder) {
	shape.announce(c, span.Len())
	for e := range z.Range(span, order == descending) {
		shape.scored(c, e)
	}
}
