package engine

import (
	"cmp"
	"math"

	"github.com/tandemkv/tandem/engine/internal/list"
)

func listCommands() []Command {
	const pushing, elements = Write | DenyOOM | Fast, "key element [element ...]"
	return []Command{
		{Name: "lpush", Arity: -3, Flags: pushing, Keys: firstKey(Writes), Run: atEnd(list.Head, lpush),
			Syntax: elements, Summary: "Adds elements at the head of a list, creating it if need be."},
		{Name: "rpush", Arity: -3, Flags: pushing, Keys: firstKey(Writes), Run: atEnd(list.Tail, lpush),
			Syntax: elements, Summary: "Adds elements at the tail of a list, creating it if need be."},
		{Name: "lpushx", Arity: -3, Flags: pushing, Keys: firstKey(Writes), Run: atEnd(list.Head, lpushx),
			Syntax: elements, Summary: "Adds elements at the head of a list that exists."},
		{Name: "rpushx", Arity: -3, Flags: pushing, Keys: firstKey(Writes), Run: atEnd(list.Tail, lpushx),
			Syntax: elements, Summary: "Adds elements at the tail of a list that exists."},
		{Name: "llen", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: llen,
			Syntax: "key", Summary: "Counts the elements of a list."},
		{Name: "lindex", Arity: 3, Flags: ReadOnly, Keys: firstKey(Reads), Run: lindex,
			Syntax: "key index", Summary: "Returns the element at an index of a list."},
		{Name: "lrange", Arity: 4, Flags: ReadOnly, Keys: firstKey(Reads), Run: lrange,
			Syntax: "key start stop", Summary: "Returns the elements between two indexes of a list."},
		{Name: "lpos", Arity: -3, Flags: ReadOnly, Keys: firstKey(Reads), Run: lpos,
			Syntax: "key element [RANK rank] [COUNT num-matches] [MAXLEN len]", Summary: "Finds where an element occurs in a list."},
		{Name: "lset", Arity: 4, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: lset,
			Syntax: "key index element", Summary: "Replaces the element at an index of a list."},
		{Name: "linsert", Arity: 5, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: linsert,
			Syntax: "key <BEFORE|AFTER> pivot element", Summary: "Adds an element next to the first occurrence of another."},
		{Name: "lrem", Arity: 4, Flags: Write, Keys: firstKey(Writes), Run: lrem,
			Syntax: "key count element", Summary: "Removes occurrences of an element from a list."},
		{Name: "ltrim", Arity: 4, Flags: Write, Keys: firstKey(Writes), Run: ltrim,
			Syntax: "key start stop", Summary: "Keeps only the elements between two indexes of a list."},
	}
}

// atEnd makes the left or the right command of a pair.
func atEnd(end list.End, run func(*Call, list.End) error) func(*Call) error {
	return func(c *Call) error { return run(c, end) }
}

// byEnd chooses the name that goes with an end.
func byEnd(end list.End, head, tail string) string {
	if end == list.Head {
		return head
	}
	return tail
}

// searchFrom reads the sign of a count as the end to start from.
func searchFrom(signed int64) (list.End, int) {
	if signed < 0 {
		return list.Tail, int(min(-max(signed, -math.MaxInt64), math.MaxInt))
	}
	return list.Head, int(min(signed, math.MaxInt))
}

func (c *Call) findList(key []byte) (*list.List, error) { return findAs[*list.List](c, key) }

// zeroUnless answers for a collection that wasn't found: with the look-up's error, or else with 0.
func (c *Call) zeroUnless(err error) error {
	c.Reply.Int(0)
	return err
}

func lpush(c *Call, end list.End) error {
	l, err := findOrNew(c, c.Args[1], list.New)
	if err != nil {
		return err
	}
	for _, element := range c.Args[2:] {
		l.Push(end, element)
	}
	c.changed(c.Args[1], byEnd(end, "lpush", "rpush"))
	c.Reply.Int(int64(l.Len()))
	return nil
}

func lpushx(c *Call, end list.End) error {
	if l, err := c.findList(c.Args[1]); l == nil {
		return c.zeroUnless(err)
	}
	return lpush(c, end)
}

func llen(c *Call) error {
	l, err := c.findList(c.Args[1])
	if l == nil {
		return c.zeroUnless(err)
	}
	c.Reply.Int(int64(l.Len()))
	return nil
}

// listIndex reads argument i as an index that counts from the tail if it is negative.
func (c *Call) listIndex(i int, l *list.List) (index int, exists bool, err error) {
	n, err := c.Int(i)
	if n < 0 {
		n += int64(l.Len())
	}
	return int(n), err == nil && 0 <= n && n < int64(l.Len()), err
}

func lindex(c *Call) error {
	l, err := c.findList(c.Args[1])
	if l == nil {
		c.Reply.Null()
		return err
	}
	index, exists, err := c.listIndex(2, l)
	if exists {
		c.Reply.Bulk(l.Index(index, c.spareDigits()))
	} else {
		c.Reply.Null()
	}
	return err
}

func lset(c *Call) error {
	l, err := c.findList(c.Args[1])
	if l == nil {
		return cmp.Or[error](err, errNoSuchKey)
	}
	index, exists, err := c.listIndex(2, l)
	if !exists {
		return cmp.Or[error](err, Error("ERR index out of range"))
	}
	l.Set(index, c.Args[3])
	c.changed(c.Args[1], "lset")
	c.Reply.OK()
	return nil
}

// listRange reads "key start stop" and returns the part of the list that they cover.
func (c *Call) listRange() (l *list.List, first, n int, err error) {
	start, errStart := c.Int(2)
	stop, errStop := c.Int(3)
	if err = cmp.Or(errStart, errStop); err != nil {
		return nil, 0, 0, err
	}
	if l, err = c.findList(c.Args[1]); l != nil {
		first, n = indexRange(start, stop, l.Len())
	}
	return l, first, n, err
}

// indexRange clips two inclusive indexes, of which negative ones count from the end, to a length.
func indexRange(start, stop int64, length int) (first, n int) {
	if start < 0 {
		start = max(start+int64(length), 0)
	}
	if stop < 0 {
		stop += int64(length)
	}
	if stop = min(stop, int64(length)-1); start > stop {
		return 0, 0
	}
	return int(start), int(stop - start + 1)
}

func lrange(c *Call) error {
	l, first, n, err := c.listRange()
	if l == nil {
		c.Reply.Array(0)
		return err
	}
	c.replyElements(l, list.Head, first, n)
	return nil
}

func (c *Call) replyElements(l *list.List, from list.End, passed, n int) {
	c.Reply.Array(n)
	for element := range l.Walk(from, passed, n) {
		c.Reply.Bulk(element)
	}
}

func ltrim(c *Call) error {
	l, first, n, err := c.listRange()
	if l != nil {
		// In Redis a trim that keeps everything breaks WATCH and notifies, but has no effect.
		c.rewritten = n == l.Len()
		l.Drop(list.Head, first)
		l.Drop(list.Tail, l.Len()-n)
		c.changed(c.Args[1], "ltrim")
	}
	c.Reply.OK()
	return err
}

func linsert(c *Call) error {
	shift := 0
	if c.Is(2, "after") {
		shift++
	} else if !c.Is(2, "before") {
		return ErrSyntax
	}
	l, err := c.findList(c.Args[1])
	if l == nil {
		return c.zeroUnless(err)
	}
	for index := range l.Find(list.Head, l.Len(), c.Args[3]) {
		l.Insert(index+shift, c.Args[4])
		c.changed(c.Args[1], "linsert")
		c.Reply.Int(int64(l.Len()))
		return nil
	}
	c.Reply.Int(-1)
	return nil
}

func lrem(c *Call) error {
	count, err := c.Int(2)
	if err != nil {
		return err
	}
	l, err := c.findList(c.Args[1])
	if l == nil {
		return c.zeroUnless(err)
	}
	from, limit := searchFrom(count)
	removed := l.Remove(from, c.Args[3], cmp.Or(limit, l.Len()))
	if removed > 0 {
		c.changed(c.Args[1], "lrem")
	}
	c.Reply.Int(int64(removed))
	return nil
}

// A listSearch holds the options of LPOS. A count or a depth of 0 means no limit.
type listSearch struct {
	rank, count, depth int64
	counted            bool
}

func parseListSearch(c *Call) (search listSearch, err error) {
	search = listSearch{rank: 1, count: 1}
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = ErrSyntax
		case c.Is(i, "rank"):
			if search.rank, err = c.Int(i + 1); err == nil && search.rank == 0 {
				err = Error("ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
					"or use negative to start from the end of the list")
			}
		case c.Is(i, "count"):
			search.count, err = c.atLeast(i+1, 0, "ERR COUNT can't be negative")
			search.counted = true
		case c.Is(i, "maxlen"):
			search.depth, err = c.atLeast(i+1, 0, "ERR MAXLEN can't be negative")
		default:
			err = ErrSyntax
		}
	}
	return search, err
}

func (s listSearch) appendMatches(found []int, l *list.List, wanted []byte) []int {
	from, rank := searchFrom(s.rank)
	depth := min(cmp.Or(s.depth, math.MaxInt64), int64(l.Len()))
	for index := range l.Find(from, int(depth), wanted) {
		if rank--; rank <= 0 {
			if found = append(found, index); int64(len(found)) == s.count {
				break
			}
		}
	}
	return found
}

func lpos(c *Call) error {
	search, err := parseListSearch(c)
	if err != nil {
		return err
	}
	l, err := c.findList(c.Args[1])
	if err != nil {
		return err
	}
	found := make([]int, 0, 8)
	if l != nil {
		found = search.appendMatches(found, l, c.Args[2])
	}
	if search.counted {
		c.Reply.Array(len(found))
	} else if len(found) == 0 {
		c.Reply.Null()
	}
	for _, index := range found {
		c.Reply.Int(int64(index))
	}
	return nil
}
