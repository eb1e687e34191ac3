package engine

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// An intervalKind says what the ends of an interval measure.
type intervalKind uint8

const (
	byRank intervalKind = iota
	byScore
	byLex
)

// An interval is a part of a sorted set as a command gives it.
type interval struct {
	kind      intervalKind
	low, high intervalEnd
}

// An intervalEnd uses the fields that its interval's kind calls for.
type intervalEnd struct {
	rank   int64
	score  float64
	member string
	// infinite is '-' or '+' for an end that lies beyond every member.
	infinite  byte
	exclusive bool
}

func (in *interval) parse(low, high []byte) error {
	if err := in.low.parse(in.kind, low); err != nil {
		return err
	}
	return in.high.parse(in.kind, high)
}

func (end *intervalEnd) parse(kind intervalKind, arg []byte) error {
	var ok bool
	switch kind {
	case byRank:
		if end.rank, ok = text.ParseInt(arg); !ok {
			return ErrNotInteger
		}
	case byScore:
		arg, end.exclusive = bytes.CutPrefix(arg, []byte("("))
		if end.score, ok = parseScoreBound(arg); !ok {
			return Error("ERR min or max is not a float")
		}
	case byLex:
		switch first := text.String(clip(arg, 2)); {
		case first == "-" || first == "+":
			end.infinite = arg[0]
		case first != "" && (arg[0] == '(' || arg[0] == '['):
			end.member, end.exclusive = text.String(arg[1:]), arg[0] == '('
		default:
			return Error("ERR min or max not valid string range item")
		}
	}
	return nil
}

// parseScoreBound is more lenient than the rule for scores, as Redis is: nothing
// means zero, spaces may lead, and a number out of range becomes infinite or zero.
func parseScoreBound(arg []byte) (float64, bool) {
	if arg = clip(arg, len(arg)); len(arg) == 0 {
		return 0, true
	}
	arg = bytes.TrimLeft(arg, " \t\n\v\f\r")
	if f, ok := text.ParseFloat(arg); ok {
		return f, true
	}
	f, err := strconv.ParseFloat(text.String(arg), 64)
	return f, (err == nil || errors.Is(err, strconv.ErrRange)) && !math.IsNaN(f) && !bytes.ContainsRune(arg, '_')
}

// span returns the members of z, which may be nil, that lie in the interval.
// Ranks count in the given order.
func (in *interval) span(z *zset.Set, order scoreOrder) zset.Span {
	var from, to int
	switch {
	case z == nil:
	case in.kind == byScore:
		from, to = z.CountBelow(in.low.score, in.low.exclusive), z.CountBelow(in.high.score, !in.high.exclusive)
	case in.kind == byLex:
		from, to = in.low.lexRank(z, in.low.exclusive), in.high.lexRank(z, !in.high.exclusive)
	default:
		first, n := indexRange(in.low.rank, in.high.rank, z.Len())
		return part(zset.Span{To: z.Len()}, order, int64(first), int64(n))
	}
	return zset.Span{From: from, To: max(from, to)}
}

func (end *intervalEnd) lexRank(z *zset.Set, orEqual bool) int {
	switch end.infinite {
	case '-':
		return 0
	case '+':
		return z.Len()
	}
	return z.CountBefore(end.member, orEqual)
}

// part skips offset members of a span in the given order and keeps up to count
// of the rest. A negative offset keeps none, and a negative count all.
func part(span zset.Span, order scoreOrder, offset, count int64) zset.Span {
	if offset < 0 || offset >= int64(span.Len()) {
		return zset.Span{}
	}
	if rest := int64(span.Len()) - offset; count < 0 || count > rest {
		count = rest
	}
	if order == descending {
		return zset.Span{From: span.To - int(offset+count), To: span.To - int(offset)}
	}
	return zset.Span{From: span.From + int(offset), To: span.From + int(offset+count)}
}
