package engine

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errCounterOverflow   Error = "ERR increment or decrement would overflow"
	errDecrementOverflow Error = "ERR decrement would overflow"
	errSumNotFinite      Error = "ERR increment would produce NaN or Infinity"
)

func stringNumberCommands() []Command {
	const flags = Write | DenyOOM | Fast
	key := firstKey(Reads | Writes)
	return []Command{
		{Name: "incr", Arity: 2, Flags: flags, Keys: key, Run: incr,
			Syntax: "key", Summary: "Adds one to the integer under a key, counting from 0."},
		{Name: "decr", Arity: 2, Flags: flags, Keys: key, Run: decr,
			Syntax: "key", Summary: "Takes one from the integer under a key, counting from 0."},
		{Name: "incrby", Arity: 3, Flags: flags, Keys: key, Run: incrby,
			Syntax: "key increment", Summary: "Adds an integer to the one under a key, counting from 0."},
		{Name: "decrby", Arity: 3, Flags: flags, Keys: key, Run: decrby,
			Syntax: "key decrement", Summary: "Takes an integer from the one under a key, counting from 0."},
		{Name: "incrbyfloat", Arity: 3, Flags: flags, Keys: key, Run: incrbyfloat,
			Syntax: "key increment", Summary: "Adds a number, which may have a fraction, to the one under a key."},
	}
}

func incr(c *Call) error { return addToCounter(c, 1) }

func decr(c *Call) error { return addToCounter(c, -1) }

func incrby(c *Call) error {
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	return addToCounter(c, n)
}

func decrby(c *Call) error {
	n, err := c.Int(2)
	if err != nil {
		return err
	}
	if n == math.MinInt64 {
		return errDecrementOverflow
	}
	return addToCounter(c, -n)
}

func addToCounter(c *Call, step int64) error {
	key := c.Args[1]
	it, err := c.findString(key)
	if err != nil {
		return err
	}
	n, ok := text.ParseInt(contents(it))
	if !ok && it != nil {
		return ErrNotInteger
	}
	sum := n + step
	if (sum < n) != (step < 0) {
		return errCounterOverflow
	}
	c.db().putString(it, key, c.digits(sum))
	c.changed(key, "incrby")
	c.Reply.Int(sum)
	return nil
}

func incrbyfloat(c *Call) error {
	key := c.Args[1]
	it, err := c.findString(key)
	if err != nil {
		return err
	}
	step, ok := text.ParseLongDouble(c.Args[2])
	var n text.LongDouble
	if ok && it != nil {
		n, ok = text.ParseLongDouble(it.bytes())
	}
	if !ok {
		return errNotFloat
	}
	sum, finite := text.AddLongDouble(nil, n, step)
	if !finite {
		return errSumNotFinite
	}
	c.db().putString(it, key, sum)
	c.changed(key, "incrbyfloat")
	// A replica's long double may be of another width, so it gets the result.
	c.effect(word("SET"), key, sum, word("KEEPTTL"))
	c.Reply.Bulk(sum)
	return nil
}
