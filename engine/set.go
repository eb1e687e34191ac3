package engine

import (
	"bytes"

	sets "github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/text"
)

func setCommands() []Command {
	return []Command{
		{Name: "sadd", Arity: -3, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), member: 2, Run: sadd,
			Syntax: "key member [member ...]", Summary: "Adds members to a set."},
		{Name: "srem", Arity: -3, Flags: Write | Fast, Keys: firstKey(Writes), member: 2, Run: srem,
			Syntax: "key member [member ...]", Summary: "Deletes members from a set."},
		{Name: "smove", Arity: 4, Flags: Write | Fast, Keys: []KeySpec{keyAt(1, Reads|Writes), keyAt(2, Writes)}, Run: smove,
			Syntax: "source destination member", Summary: "Moves a member from one set to another."},
		{Name: "spop", Arity: -2, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: spop,
			Syntax: "key [count]", Summary: "Takes members out of a set at random."},
		{Name: "scard", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: replyLen[*sets.Set],
			Syntax: "key", Summary: "Counts the members of a set."},
		{Name: "sismember", Arity: 3, Flags: ReadOnly | Fast, Keys: firstKey(0), member: 2, Run: sismember,
			Syntax: "key member", Summary: "Tells whether a set has a member."},
		{Name: "smismember", Arity: -3, Flags: ReadOnly | Fast, Keys: firstKey(Reads), member: 2, Run: smismember,
			Syntax: "key member [member ...]", Summary: "Tells which of several members a set has."},
		{Name: "smembers", Arity: 2, Flags: ReadOnly, Keys: firstKey(Reads), Run: smembers,
			Syntax: "key", Summary: "Returns every member of a set."},
		{Name: "srandmember", Arity: -2, Flags: ReadOnly, Keys: firstKey(Reads), Run: srandmember,
			Syntax: "key [count]", Summary: "Returns members of a set at random."},
	}
}

func sadd(c *Call) error {
	s, err := findOrNew(c, c.Args[1], sets.New)
	if err != nil {
		return err
	}
	var added int64
	for _, member := range c.Args[2:] {
		if s.Add(text.String(member)) {
			added++
		}
	}
	if added > 0 {
		c.changed(c.Args[1], "sadd")
	}
	c.Reply.Int(added)
	return nil
}

func srem(c *Call) error {
	return removeEach(c, "srem", func(s *sets.Set, member []byte) bool { return s.Remove(text.String(member)) })
}

func smove(c *Call) error {
	sourceKey, targetKey, member := c.Args[1], c.Args[2], text.String(c.Args[3])
	source, err := findAs[*sets.Set](c, sourceKey)
	if err != nil {
		return err
	}
	target, err := findAs[*sets.Set](c, targetKey)
	if err != nil && source != nil {
		return err
	}
	found := source.Has(member)
	if found && !bytes.Equal(sourceKey, targetKey) {
		source.Remove(member)
		c.changed(sourceKey, "srem")
		if target == nil {
			target = sets.New()
			c.db().putCollection(nil, targetKey, target)
		}
		if target.Add(member) {
			c.changed(targetKey, "sadd")
		}
	}
	c.Reply.Flag(found)
	return nil
}

func spop(c *Call) error {
	switch len(c.Args) {
	case 2:
		return spopOne(c)
	case 3:
		return spopCount(c)
	}
	return ErrSyntax
}

func spopOne(c *Call) error {
	s, err := findAs[*sets.Set](c, c.Args[1])
	switch {
	case err != nil:
	case s == nil:
		c.Reply.Null()
	default:
		popRandom(c, s, 1)
	}
	return err
}

func spopCount(c *Call) error {
	count, err := c.atLeast(2, 0, errNotPositive)
	if err != nil {
		return err
	}
	s, err := findAs[*sets.Set](c, c.Args[1])
	switch {
	case err != nil:
	case s == nil || count == 0:
		c.Reply.Set(0)
	case count < int64(s.Len()):
		c.Reply.Set(int(count))
		popRandom(c, s, count)
	default:
		replyMembers(c, s)
		s.Clear()
		c.effect(word("DEL"), c.Args[1])
		c.changed(c.Args[1], "spop")
	}
	return err
}

func popRandom(c *Call, s *sets.Set, count int64) {
	for range count {
		member := s.Random()
		c.effect(word("SREM"), c.Args[1], text.Bytes(member))
		c.Reply.BulkString(member)
		s.Remove(member) // last, since member is a view
	}
	c.changed(c.Args[1], "spop")
}

func sismember(c *Call) error {
	s, err := findAs[*sets.Set](c, c.Args[1])
	if err == nil {
		c.Reply.Flag(s.Has(text.String(c.Args[2])))
	}
	return err
}

func smismember(c *Call) error {
	s, err := findAs[*sets.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Reply.Flag(s.Has(text.String(member)))
	}
	return nil
}

func smembers(c *Call) error {
	s, err := findAs[*sets.Set](c, c.Args[1])
	if err == nil {
		replyMembers(c, s)
	}
	return err
}

func replyMembers(c *Call, s *sets.Set) {
	c.Reply.Set(s.Len())
	for member := range s.All() {
		c.Reply.BulkString(member)
	}
}

func srandmember(c *Call) error {
	if len(c.Args) > 3 {
		return ErrSyntax
	}
	request, err := parseSample(c, "")
	if err != nil {
		return err
	}
	s, err := findAs[*sets.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	return replySample(c, s, request, memberName, func(member string, _ listShape) { c.Reply.BulkString(member) })
}

func memberName(member string) string { return member }
