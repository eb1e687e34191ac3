package engine

import (
	"cmp"
	"iter"
	"slices"

	sets "github.com/tandemkv/tandem/engine/internal/set"
)

func setCombineCommands() []Command {
	stores := []KeySpec{keyAt(1, Writes), {Access: Reads, First: 2, Last: -1, Step: 1}}
	return []Command{
		{Name: "sunion", Arity: -2, Flags: ReadOnly, Keys: allKeys(Reads), Run: scombine(sunion),
			Syntax: "key [key ...]", Summary: "Returns the members that are in any of the sets."},
		{Name: "sinter", Arity: -2, Flags: ReadOnly, Keys: allKeys(Reads), Run: scombine(sinter),
			Syntax: "key [key ...]", Summary: "Returns the members that are in all of the sets."},
		{Name: "sdiff", Arity: -2, Flags: ReadOnly, Keys: allKeys(Reads), Run: scombine(sdiff),
			Syntax: "key [key ...]", Summary: "Returns the members that are only in the first of the sets."},
		{Name: "sunionstore", Arity: -3, Flags: Write | DenyOOM, Keys: stores, Run: scombineStore(sunion),
			Syntax: "destination key [key ...]", Summary: "Stores the members that are in any of the sets."},
		{Name: "sinterstore", Arity: -3, Flags: Write | DenyOOM, Keys: stores, Run: scombineStore(sinter),
			Syntax: "destination key [key ...]", Summary: "Stores the members that are in all of the sets."},
		{Name: "sdiffstore", Arity: -3, Flags: Write | DenyOOM, Keys: stores, Run: scombineStore(sdiff),
			Syntax: "destination key [key ...]", Summary: "Stores the members that are only in the first of the sets."},
		{Name: "sintercard", Arity: -3, Flags: ReadOnly, Keys: []KeySpec{{Access: Reads, First: 1, Counted: true}}, Run: sintercard,
			Syntax: "numkeys key [key ...] [LIMIT limit]", Summary: "Counts the members that are in all of the sets."},
	}
}

// findSets returns the sets under keys, with nil for a missing one.
func findSets(c *Call, keys [][]byte) (sources []*sets.Set, err error) {
	sources = make([]*sets.Set, len(keys))
	for i := 0; i < len(keys) && err == nil; i++ {
		sources[i], err = findAs[*sets.Set](c, keys[i])
	}
	return sources, err
}

func sunion(sources []*sets.Set) *sets.Set {
	result := sets.New()
	for _, source := range sources {
		for member := range source.All() {
			result.Add(member)
		}
	}
	return result
}

func sinter(sources []*sets.Set) *sets.Set {
	result := sets.New()
	for member := range commonMembers(sources) {
		result.Add(member)
	}
	return result
}

func commonMembers(sources []*sets.Set) iter.Seq[string] {
	slices.SortFunc(sources, func(a, b *sets.Set) int { return cmp.Compare(a.Len(), b.Len()) })
	return func(yield func(string) bool) {
		for member := range sources[0].All() {
			lacking := slices.ContainsFunc(sources[1:], func(s *sets.Set) bool { return !s.Has(member) })
			if !lacking && !yield(member) {
				return
			}
		}
	}
}

// sdiff probes the sets that are larger than the first and walks the others,
// which keeps the cost within the total of the lengths.
func sdiff(sources []*sets.Set) *sets.Set {
	var large, small []*sets.Set
	for _, other := range sources[1:] {
		if other.Len() > sources[0].Len() {
			large = append(large, other)
		} else {
			small = append(small, other)
		}
	}
	result, dropped := sets.New(), sunion(small)
	for member := range sources[0].All() {
		if !dropped.Has(member) && !slices.ContainsFunc(large, func(s *sets.Set) bool { return s.Has(member) }) {
			result.Add(member)
		}
	}
	return result
}

func scombine(combine func([]*sets.Set) *sets.Set) func(*Call) error {
	return func(c *Call) error {
		sources, err := findSets(c, c.Args[1:])
		if err == nil {
			replyMembers(c, combine(sources))
		}
		return err
	}
}

func scombineStore(combine func([]*sets.Set) *sets.Set) func(*Call) error {
	return func(c *Call) error {
		sources, err := findSets(c, c.Args[2:])
		if err != nil {
			return err
		}
		result := combine(sources)
		c.storeResult(c.Args[1], result, c.Command.Name)
		c.Reply.Int(int64(result.Len()))
		return nil
	}
}

func sintercard(c *Call) error {
	count, err := c.atLeast(1, 1, "ERR numkeys should be greater than 0")
	if err != nil {
		return err
	}
	if count > int64(len(c.Args)-2) {
		return Error("ERR Number of keys can't be greater than number of args")
	}
	var limit int64
	for i := 2 + int(count); i < len(c.Args); i += 2 {
		if !c.Is(i, "limit") || i+1 == len(c.Args) {
			return ErrSyntax
		}
		if limit, err = c.cardLimit(i + 1); err != nil {
			return err
		}
	}
	sources, err := findSets(c, c.Args[2:][:count])
	if err == nil {
		c.Reply.Int(countUpTo(commonMembers(sources), limit))
	}
	return err
}
