package engine

import (
	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/text"
)

func hashCommands() []Command {
	reads, writes := firstKey(Reads), firstKey(Writes)
	return append([]Command{
		{Name: "hset", Arity: -4, Flags: Write | DenyOOM | Fast, Keys: writes, member: 2, Run: hset,
			Syntax: "key field value [field value ...]", Summary: "Stores values under fields of a hash, and counts the new fields."},
		{Name: "hmset", Arity: -4, Flags: Write | DenyOOM | Fast, Keys: writes, member: 2, Run: hmset,
			Syntax: "key field value [field value ...]", Summary: "Stores values under fields of a hash."},
		{Name: "hsetnx", Arity: 4, Flags: Write | DenyOOM | Fast, Keys: writes, member: 2, Run: hsetnx,
			Syntax: "key field value", Summary: "Stores a value under a field that doesn't exist yet."},
		{Name: "hincrby", Arity: 4, Flags: Write | DenyOOM | Fast, Keys: firstKey(Reads | Writes), member: 2, Run: hincrby,
			Syntax: "key field increment", Summary: "Adds to the integer in a field."},
		{Name: "hincrbyfloat", Arity: 4, Flags: Write | DenyOOM | Fast, Keys: firstKey(Reads | Writes), member: 2, Run: hincrbyfloat,
			Syntax: "key field increment", Summary: "Adds a number, which may have a fraction, to the one in a field."},
		{Name: "hdel", Arity: -3, Flags: Write | Fast, Keys: writes, member: 2, Run: hdel,
			Syntax: "key field [field ...]", Summary: "Deletes fields from a hash."},
		{Name: "hget", Arity: 3, Flags: ReadOnly | Fast, Keys: reads, member: 2, Run: readHash(hget),
			Syntax: "key field", Summary: "Returns a field's value."},
		{Name: "hmget", Arity: -3, Flags: ReadOnly | Fast, Keys: reads, member: 2, Run: readHash(hmget),
			Syntax: "key field [field ...]", Summary: "Returns the values of several fields."},
		{Name: "hexists", Arity: 3, Flags: ReadOnly | Fast, Keys: firstKey(0), member: 2, Run: readHash(hexists),
			Syntax: "key field", Summary: "Tells whether a hash has a field."},
		{Name: "hstrlen", Arity: 3, Flags: ReadOnly | Fast, Keys: firstKey(0), member: 2, Run: readHash(hstrlen),
			Syntax: "key field", Summary: "Returns the length of a field's value."},
		{Name: "hlen", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: readHash(hlen),
			Syntax: "key", Summary: "Counts the fields of a hash."},
		{Name: "hgetall", Arity: 2, Flags: ReadOnly, Keys: reads, Run: readHash(hgetall),
			Syntax: "key", Summary: "Returns every field of a hash with its value."},
		{Name: "hkeys", Arity: 2, Flags: ReadOnly, Keys: reads, Run: readHash(hkeys),
			Syntax: "key", Summary: "Returns every field of a hash."},
		{Name: "hvals", Arity: 2, Flags: ReadOnly, Keys: reads, Run: readHash(hvals),
			Syntax: "key", Summary: "Returns every value of a hash."},
		{Name: "hrandfield", Arity: -2, Flags: ReadOnly, Keys: reads, Run: hrandfield,
			Syntax: "key [count [WITHVALUES]]", Summary: "Returns fields of a hash at random."},
	}, hashTTLCommands()...)
}

func hset(c *Call) error {
	added, err := putFields(c)
	if err == nil {
		c.Reply.Int(int64(added))
	}
	return err
}

func hmset(c *Call) error {
	_, err := putFields(c)
	if err == nil {
		c.Reply.OK()
	}
	return err
}

// putFields counts as a change even if every value stays the same, as in Redis.
func putFields(c *Call) (added int, err error) {
	if len(c.Args)%2 != 0 {
		return 0, c.Command.ArityError()
	}
	h, err := c.findOrNewHash(c.Args[2:], 2)
	if err != nil {
		return 0, err
	}
	added = h.overwrite(c.Args[2:])
	c.changed(c.Args[1], "hset")
	return added, nil
}

func hsetnx(c *Call) error {
	h, err := c.findOrNewHash(c.Args[2:3], 1)
	if err != nil {
		return err
	}
	exists := h.has(c.Args[2])
	if !exists {
		h.Put(c.Args[2], c.Args[3])
		c.changed(c.Args[1], "hset")
	}
	c.Reply.Flag(!exists)
	return nil
}

func hincrby(c *Call) error {
	increment, err := c.Int(3)
	if err != nil {
		return err
	}
	h, err := c.findOrNewHash(c.Args[2:3], 1)
	if err != nil {
		return err
	}
	old, exists := h.Get(c.Args[2], c.spareDigits())
	n, ok := text.ParseInt(old)
	if exists && !ok {
		return Error("ERR hash value is not an integer")
	}
	sum := n + increment
	if (sum < n) != (increment < 0) {
		return errCounterOverflow
	}
	h.Put(c.Args[2], c.digits(sum))
	c.changed(c.Args[1], "hincrby")
	c.Reply.Int(sum)
	return nil
}

func hincrbyfloat(c *Call) error {
	key, field := c.Args[1], c.Args[2]
	increment, ok := text.ParseLongDouble(c.Args[3])
	if !ok {
		return errNotFloat
	}
	if increment.IsInf() {
		return Error("ERR value is NaN or Infinity")
	}
	h, err := c.findOrNewHash(c.Args[2:3], 1)
	if err != nil {
		return err
	}
	var n text.LongDouble
	if old, exists := h.Get(field, c.spareDigits()); exists {
		if n, ok = text.ParseLongDouble(old); !ok {
			return Error("ERR hash value is not a float")
		}
	}
	sum, finite := text.AddLongDouble(nil, n, increment)
	if !finite {
		return errSumNotFinite
	}
	h.Put(field, sum)
	c.changed(key, "hincrbyfloat")
	c.effect(word("HSET"), key, field, sum)
	c.keptExpiryEffect(h, field)
	c.Reply.Bulk(sum)
	return nil
}

// hdel counts a field that has expired but is still stored, as Redis does.
func hdel(c *Call) error {
	h, err := c.findHash(nil, 1)
	if err == nil {
		removeFrom(c, h, "hdel", liveHash.Remove)
	}
	return err
}

// readHash makes a handler of a function that replies from the hash under the first key, of which
// any further arguments are fields.
func readHash(reply func(*Call, liveHash)) func(*Call) error {
	return func(c *Call) error {
		h, err := c.findHash(c.Args[2:], 1)
		if err == nil {
			reply(c, h)
		}
		return err
	}
}

func hget(c *Call, h liveHash) { replyField(c, h, c.Args[2]) }

func hmget(c *Call, h liveHash) {
	c.Reply.Array(len(c.Args) - 2)
	for _, field := range c.Args[2:] {
		replyField(c, h, field)
	}
}

func replyField(c *Call, h liveHash, field []byte) {
	if value, found := h.Get(field, c.spareDigits()); found {
		c.Reply.Bulk(value)
	} else {
		c.Reply.Null()
	}
}

func hexists(c *Call, h liveHash) { c.Reply.Flag(h.has(c.Args[2])) }

// hlen counts the fields that await the sweep, as Redis does, but not those that are hidden while it is held.
func hlen(c *Call, h liveHash) {
	if c.engine.expiryHolds == 0 {
		h.now = 0
	}
	c.Reply.Int(int64(h.Len()))
}

func hstrlen(c *Call, h liveHash) {
	value, _ := h.Get(c.Args[2], c.spareDigits())
	c.Reply.Int(int64(len(value)))
}

func hgetall(c *Call, h liveHash) {
	c.Reply.Map(h.Len())
	for e := range h.spelledIn(c.spareDigits()) {
		c.Reply.Bulk(e.Field)
		c.Reply.Bulk(e.Value)
	}
}

func hkeys(c *Call, h liveHash) {
	c.Reply.Array(h.Len())
	for e := range h.spelledIn(c.spareDigits()) {
		c.Reply.Bulk(e.Field)
	}
}

func hvals(c *Call, h liveHash) {
	c.Reply.Array(h.Len())
	for e := range h.spelledIn(c.spareDigits()) {
		c.Reply.Bulk(e.Value)
	}
}

func hrandfield(c *Call) error {
	request, err := parseSample(c, "withvalues")
	if err != nil {
		return err
	}
	it := c.find(c.Args[1])
	h, err := c.hashIn(it)
	if h.timed != nil {
		h, err = c.reapFields(it, h.timed.Expired(h.now, fieldBatch))
	}
	if err != nil {
		return err
	}
	return replySample(c, h, request, fieldName, func(e hash.Entry, shape listShape) {
		shape.open(c)
		c.Reply.Bulk(e.Field)
		if shape != namesOnly {
			c.Reply.Bulk(e.Value)
		}
	})
}

func fieldName(e hash.Entry) string { return text.String(e.Field) }
