package engine

import (
	"time"

	"github.com/tandemkv/tandem/engine/internal/zset"
)

func zsetPopCommands() []Command {
	const (
		takes    = Reads | Writes
		waiting  = Write | Blocking | Fast
		popsMany = "numkeys key [key ...] <MIN|MAX> [COUNT count]"
	)
	keysThenTimeout := []KeySpec{{Access: takes, First: 1, Last: -2, Step: 1}}
	return []Command{
		{Name: "zpopmin", Arity: -2, Flags: Write | Fast, Keys: firstKey(takes), Run: zpop(ascending),
			Syntax: "key [count]", Summary: "Takes the members with the lowest scores out of a sorted set."},
		{Name: "zpopmax", Arity: -2, Flags: Write | Fast, Keys: firstKey(takes), Run: zpop(descending),
			Syntax: "key [count]", Summary: "Takes the members with the highest scores out of a sorted set."},
		{Name: "bzpopmin", Arity: -3, Flags: waiting, Keys: keysThenTimeout, Run: bzpop(ascending),
			Syntax: "key [key ...] timeout", Summary: "Pops the lowest member of the first sorted set that has one, or waits for one."},
		{Name: "bzpopmax", Arity: -3, Flags: waiting, Keys: keysThenTimeout, Run: bzpop(descending),
			Syntax: "key [key ...] timeout", Summary: "Pops the highest member of the first sorted set that has one, or waits for one."},
		{Name: "zmpop", Arity: -4, Flags: Write, Keys: []KeySpec{{Access: takes, First: 1, Counted: true}}, Run: zmpop,
			Syntax: popsMany, Summary: "Pops members from the first sorted set that has any."},
		{Name: "bzmpop", Arity: -5, Flags: Write | Blocking, Keys: []KeySpec{{Access: takes, First: 2, Counted: true}}, Run: zmpop,
			Syntax: "timeout " + popsMany, Summary: "Pops members from the first sorted set that has any, or waits for some."},
	}
}

// popNames returns the command that pops in this order, and its keyspace event.
func (order scoreOrder) popNames() (command, event string) {
	if order == descending {
		return "ZPOPMAX", "zpopmax"
	}
	return "ZPOPMIN", "zpopmin"
}

// leading returns the first members of z in this order, up to count of them.
func (order scoreOrder) leading(z *zset.Set, count int64) zset.Span {
	return part(zset.Span{To: z.Len()}, order, 0, count)
}

// dropPopped deletes a span that has gone into the reply.
func dropPopped(c *Call, key []byte, z *zset.Set, span zset.Span, order scoreOrder) {
	if span.Len() > 0 {
		_, event := order.popNames()
		z.RemoveSpan(span)
		c.changed(key, event)
	}
}

func zpop(order scoreOrder) func(*Call) error {
	return func(c *Call) (err error) {
		count, shape := int64(1), flatPairs
		if len(c.Args) > 3 {
			return ErrSyntax
		}
		if len(c.Args) == 3 {
			shape = c.shapeFor(true)
			if count, err = c.atLeast(2, 0, errNotPositive); err != nil {
				return err
			}
		}
		z, err := findAs[*zset.Set](c, c.Args[1])
		if err != nil {
			return err
		}
		span := order.leading(z, count)
		shape.span(c, z, span, order)
		dropPopped(c, c.Args[1], z, span, order)
		return nil
	}
}

// zsetToPop finds the first of the keys that exists. If none does it returns
// nil, and the call either waits or has been answered.
func zsetToPop(c *Call, keys [][]byte, timeout time.Duration) ([]byte, *zset.Set, error) {
	for _, key := range c.candidates(keys) {
		if z, err := findAs[*zset.Set](c, key); z != nil || err != nil {
			return key, z, err
		}
	}
	if c.Command.Flags&Blocking == 0 || !c.await(wait{keys: keys, typeName: "zset", timeout: timeout}) {
		c.Reply.NullArray()
	}
	return nil, nil, nil
}

func bzpop(order scoreOrder) func(*Call) error {
	command, _ := order.popNames()
	return func(c *Call) error {
		last := len(c.Args) - 1
		timeout, err := c.timeoutArg(last)
		if err != nil {
			return err
		}
		key, z, err := zsetToPop(c, c.Args[1:last], timeout)
		if z == nil {
			return err
		}
		span := order.leading(z, 1)
		c.Reply.Array(3)
		c.Reply.Bulk(key)
		for e := range z.Range(span, false) {
			flatPairs.scored(c, e)
		}
		dropPopped(c, key, z, span, order)
		c.effect(word(command), key)
		return nil
	}
}

// zmpop is also BZMPOP.
func zmpop(c *Call) error {
	pop, err := c.parseMultiPop("min", "max")
	if err != nil {
		return err
	}
	key, z, err := zsetToPop(c, pop.keys, pop.timeout)
	if z == nil {
		return err
	}
	order := ascending
	if pop.second {
		order = descending
	}
	span := order.leading(z, pop.count)
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	nestedPairs.span(c, z, span, order)
	dropPopped(c, key, z, span, order)
	command, _ := order.popNames()
	c.effect(word(command), key, c.digits(int64(span.Len())))
	return nil
}
