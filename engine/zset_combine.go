package engine

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	sets "github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

func zsetCombineCommands() []Command {
	const keys, weighting = "numkeys key [key ...]", " [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX>]"
	reads := []KeySpec{{Access: Reads, First: 1, Counted: true}}
	stores := []KeySpec{keyAt(1, Writes), {Access: Reads, First: 2, Counted: true}}
	return []Command{
		{Name: "zunion", Arity: -3, Flags: ReadOnly, Keys: reads, Run: zcombine(zunion, weighted|scoresOptional),
			Syntax: keys + weighting + " [WITHSCORES]", Summary: "Returns the members that are in any of the sorted sets."},
		{Name: "zinter", Arity: -3, Flags: ReadOnly, Keys: reads, Run: zcombine(zinter, weighted|scoresOptional),
			Syntax: keys + weighting + " [WITHSCORES]", Summary: "Returns the members that are in all of the sorted sets."},
		{Name: "zdiff", Arity: -3, Flags: ReadOnly, Keys: reads, Run: zcombine(zdiff, scoresOptional),
			Syntax: keys + " [WITHSCORES]", Summary: "Returns the members that are only in the first of the sorted sets."},
		{Name: "zunionstore", Arity: -4, Flags: Write | DenyOOM, Keys: stores, Run: zcombineStore(zunion, weighted),
			Syntax: "destination " + keys + weighting, Summary: "Stores the members that are in any of the sorted sets."},
		{Name: "zinterstore", Arity: -4, Flags: Write | DenyOOM, Keys: stores, Run: zcombineStore(zinter, weighted),
			Syntax: "destination " + keys + weighting, Summary: "Stores the members that are in all of the sorted sets."},
		{Name: "zdiffstore", Arity: -4, Flags: Write | DenyOOM, Keys: stores, Run: zcombineStore(zdiff, 0),
			Syntax: "destination " + keys, Summary: "Stores the members that are only in the first of the sorted sets."},
		{Name: "zintercard", Arity: -3, Flags: ReadOnly, Keys: reads, Run: zintercard,
			Syntax: keys + " [LIMIT limit]", Summary: "Counts the members that are in all of the sorted sets."},
	}
}

// A scoredSource is a sorted set, or a plain set whose members all score 1.
type scoredSource interface {
	Len() int
	All() iter.Seq[zset.Entry]
	Score(member string) (float64, bool)
}

type unitScores struct{ *sets.Set }

func (s unitScores) Score(member string) (float64, bool) { return 1, s.Has(member) }

func (s unitScores) All() iter.Seq[zset.Entry] {
	return func(yield func(zset.Entry) bool) {
		s.Set.All()(func(member string) bool { return yield(zset.Entry{Member: member, Score: 1}) })
	}
}

func findScored(c *Call, key []byte) (scoredSource, error) {
	it := c.find(key)
	if it == nil {
		return zset.New(), nil
	}
	if s, err := valueAs[*sets.Set](it); err == nil {
		return unitScores{s}, nil
	}
	return valueAs[*zset.Set](it)
}

type weightedSource struct {
	scoredSource
	weight float64
}

// weigh rounds the product, lest the compiler fuse it with a later sum and so change the last digit.
func (s weightedSource) weigh(score float64) float64 { return float64(s.weight * score) }

// combineOptions say which options a command takes.
type combineOptions uint8

const (
	weighted combineOptions = 1 << iota
	scoresOptional
	limited
)

// A combination holds the arguments of a union, an intersection or a difference.
type combination struct {
	sources    []weightedSource
	aggregate  func(total, score float64) float64
	withScores bool
	limit      int64
}

// parseCombination reads "numkeys key [key ...] [option ...]" at position i.
func parseCombination(c *Call, i int, allowed combineOptions) (*combination, error) {
	count, err := c.Int(i)
	switch {
	case err != nil:
		return nil, err
	case count < 1:
		return nil, fmt.Errorf("at least 1 input key is needed for '%s' command", c.Command.Name)
	case count >= int64(len(c.Args)-i):
		return nil, ErrSyntax
	}
	q := &combination{aggregate: sumScores}
	for _, key := range c.Args[i+1:][:count] {
		source, err := findScored(c, key)
		if err != nil {
			return nil, err
		}
		q.sources = append(q.sources, weightedSource{source, 1})
	}
	return q, q.parseOptions(c, i+1+len(q.sources), allowed)
}

func (q *combination) parseOptions(c *Call, i int, allowed combineOptions) (err error) {
	for ; i < len(c.Args) && err == nil; i++ {
		switch rest := len(c.Args) - 1 - i; {
		case allowed&weighted != 0 && c.Is(i, "weights") && rest >= len(q.sources):
			err = q.parseWeights(c.Args[i+1:])
			i += len(q.sources)
		case allowed&weighted != 0 && c.Is(i, "aggregate") && rest > 0:
			i++
			err = q.parseAggregate(c, i)
		case allowed&scoresOptional != 0 && c.Is(i, "withscores"):
			q.withScores = true
		case allowed&limited != 0 && c.Is(i, "limit") && rest > 0:
			i++
			q.limit, err = c.cardLimit(i)
		default:
			err = ErrSyntax
		}
	}
	return err
}

func (q *combination) parseWeights(args [][]byte) error {
	for i := range q.sources {
		weight, ok := text.ParseFloat(args[i])
		if !ok {
			return Error("ERR weight value is not a float")
		}
		q.sources[i].weight = weight
	}
	return nil
}

func (q *combination) parseAggregate(c *Call, i int) error {
	switch {
	case c.Is(i, "sum"):
		q.aggregate = sumScores
	case c.Is(i, "min"):
		q.aggregate = lowerScore
	case c.Is(i, "max"):
		q.aggregate = higherScore
	default:
		return ErrSyntax
	}
	return nil
}

// zeroIfNaN settles infinity times zero, and infinity less infinity.
func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func sumScores(total, score float64) float64 { return zeroIfNaN(total + score) }

// lowerScore and higherScore pass over a NaN, which the built-in min and max would return.
func lowerScore(total, score float64) float64 {
	if score < total {
		return score
	}
	return total
}

func higherScore(total, score float64) float64 {
	if score > total {
		return score
	}
	return total
}

// smallestFirst makes an intersection cheap. It is also the order in which Redis
// adds scores up, on which the last digit of a sum depends.
func (q *combination) smallestFirst() {
	slices.SortStableFunc(q.sources, func(a, b weightedSource) int { return cmp.Compare(a.Len(), b.Len()) })
}

func zunion(q *combination) iter.Seq[zset.Entry] {
	q.smallestFirst()
	most := q.sources[len(q.sources)-1].Len()
	entries, places := make([]zset.Entry, 0, most), make(map[string]int, most)
	for _, source := range q.sources {
		for e := range source.All() {
			e.Score = zeroIfNaN(source.weigh(e.Score))
			if i, seen := places[e.Member]; seen {
				entries[i].Score = q.aggregate(entries[i].Score, e.Score)
			} else {
				places[e.Member] = len(entries)
				entries = append(entries, e)
			}
		}
	}
	return slices.Values(entries)
}

func zinter(q *combination) iter.Seq[zset.Entry] {
	q.smallestFirst()
	return func(yield func(zset.Entry) bool) {
	candidates:
		for e := range q.sources[0].All() {
			e.Score = zeroIfNaN(q.sources[0].weigh(e.Score))
			for _, other := range q.sources[1:] {
				score, found := other.Score(e.Member)
				if !found {
					continue candidates
				}
				e.Score = q.aggregate(e.Score, other.weigh(score))
			}
			if !yield(e) {
				return
			}
		}
	}
}

func zdiff(q *combination) iter.Seq[zset.Entry] {
	first := q.sources[0]
	dropped := map[string]bool{}
	for _, other := range q.sources[1:] {
		// Walking the smaller of the two keeps the cost within the total of the lengths.
		walked, probed := first, other
		if other.Len() < first.Len() {
			walked, probed = other, first
		}
		for e := range walked.All() {
			if _, found := probed.Score(e.Member); found {
				dropped[e.Member] = true
			}
		}
	}
	return func(yield func(zset.Entry) bool) {
		first.All()(func(e zset.Entry) bool { return dropped[e.Member] || yield(e) })
	}
}

func zcombine(combine func(*combination) iter.Seq[zset.Entry], allowed combineOptions) func(*Call) error {
	return func(c *Call) error {
		q, err := parseCombination(c, 1, allowed)
		if err != nil {
			return err
		}
		entries, shape := slices.SortedFunc(combine(q), zset.Compare), c.shapeFor(q.withScores)
		shape.announce(c, len(entries))
		for _, e := range entries {
			shape.scored(c, e)
		}
		return nil
	}
}

func zcombineStore(combine func(*combination) iter.Seq[zset.Entry], allowed combineOptions) func(*Call) error {
	return func(c *Call) error {
		q, err := parseCombination(c, 2, allowed)
		if err != nil {
			return err
		}
		result := zset.Of(slices.Collect(combine(q)))
		c.storeResult(c.Args[1], result, c.Command.Name)
		c.Reply.Int(int64(result.Len()))
		return nil
	}
}

func zintercard(c *Call) error {
	q, err := parseCombination(c, 1, limited)
	if err == nil {
		c.Reply.Int(countUpTo(zinter(q), q.limit))
	}
	return err
}
