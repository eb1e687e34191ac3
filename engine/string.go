package engine

const (
	errStringTooLong Error = "ERR string exceeds maximum allowed size (proto-max-bulk-len)"
	errStringOffset  Error = "ERR offset is out of range"
)

func stringCommands() []Command {
	pairs := []KeySpec{{Access: Writes, First: 1, Last: -1, Step: 2}}
	return []Command{
		{Name: "get", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(Reads), Run: get,
			Syntax: "key", Summary: "Returns a key's string."},
		{Name: "getdel", Arity: 2, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: getdel,
			Syntax: "key", Summary: "Returns a key's string and deletes the key."},
		{Name: "mget", Arity: -2, Flags: ReadOnly | Fast, Keys: allKeys(Reads), Run: mget,
			Syntax: "key [key ...]", Summary: "Returns the string of each key, or null where there is none."},
		{Name: "mset", Arity: -3, Flags: Write | DenyOOM, Keys: pairs, Run: mset,
			Syntax: "key value [key value ...]", Summary: "Stores several strings at once."},
		{Name: "msetnx", Arity: -3, Flags: Write | DenyOOM, Keys: pairs, Run: msetnx,
			Syntax: "key value [key value ...]", Summary: "Stores several strings at once, if none of the keys exists."},
		{Name: "strlen", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: strlen,
			Syntax: "key", Summary: "Counts the bytes of a string."},
		{Name: "append", Arity: 3, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), Run: appendString,
			Syntax: "key value", Summary: "Adds bytes to the end of a string."},
		{Name: "getrange", Arity: 4, Flags: ReadOnly, Keys: firstKey(Reads), Run: getrange,
			Syntax: "key start end", Summary: "Returns the bytes of a string between two offsets, both included."},
		{Name: "substr", Arity: 4, Flags: ReadOnly, Keys: firstKey(Reads), Run: getrange,
			Syntax: "key start end", Summary: "Is the old name of GETRANGE."},
		{Name: "setrange", Arity: 4, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: setrange,
			Syntax: "key offset value", Summary: "Overwrites a string from an offset on, padding it with zeros if needed."},
	}
}

// contents returns the value of what findString gave: a missing key reads as empty.
func contents(it *item) []byte {
	if it == nil {
		return nil
	}
	return it.bytes()
}

// replyString answers with what findString gave.
func (c *Call) replyString(it *item) {
	if it == nil {
		c.Reply.Null()
	} else {
		c.Reply.Bulk(it.bytes())
	}
}

// readString is findString for a write command that also reveals or copies the value.
func (c *Call) readString(key []byte) (*item, error) {
	it := c.read(key)
	if it != nil && !it.isString() {
		return nil, errWrongType
	}
	return it, nil
}

// storeString makes value the whole state of key, where old is what find gave: any expiry goes.
func (c *Call) storeString(old *item, key, value []byte) {
	db := c.db()
	db.setExpiry(db.putString(old, key, value), 0)
	c.changed(key, "set")
}

func get(c *Call) error {
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	c.replyString(it)
	return nil
}

func getdel(c *Call) error {
	it, err := c.readString(c.Args[1])
	if err != nil {
		return err
	}
	c.replyString(it)
	if it != nil {
		c.deleteAsDel(it, c.Args[1])
	}
	return nil
}

func mget(c *Call) error {
	c.Reply.Array(len(c.Args) - 1)
	for _, key := range c.Args[1:] {
		it, _ := c.findString(key) // another type reads as null
		c.replyString(it)
	}
	return nil
}

func mset(c *Call) error {
	if len(c.Args)%2 == 0 {
		return c.Command.ArityError()
	}
	storePairs(c)
	c.Reply.OK()
	return nil
}

func msetnx(c *Call) error {
	if len(c.Args)%2 == 0 {
		return c.Command.ArityError()
	}
	free := true
	for i := 1; i < len(c.Args) && free; i += 2 {
		free = c.find(c.Args[i]) == nil
	}
	if free {
		storePairs(c)
	}
	c.Reply.Flag(free)
	return nil
}

func storePairs(c *Call) {
	for i := 1; i < len(c.Args); i += 2 {
		c.storeString(c.find(c.Args[i]), c.Args[i], c.Args[i+1])
	}
}

func strlen(c *Call) error {
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	c.Reply.Int(int64(len(contents(it))))
	return nil
}

func appendString(c *Call) error {
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	return overwrite(c, it, int64(len(contents(it))), c.Args[2], "append")
}

func setrange(c *Call) error {
	offset, err := c.Int(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return errStringOffset
	}
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	if len(c.Args[3]) == 0 {
		c.Reply.Int(int64(len(contents(it))))
		return nil
	}
	return overwrite(c, it, offset, c.Args[3], "setrange")
}

// overwrite puts part at an offset of the first key's string, and replies with the new length.
func overwrite(c *Call, old *item, offset int64, part []byte, event string) error {
	if offset > int64(c.maxString()-len(part)) {
		return errStringTooLong
	}
	value := c.db().growString(old, c.Args[1], int(offset)+len(part)).bytes()
	copy(value[offset:], part)
	c.changed(c.Args[1], event)
	c.Reply.Int(int64(len(value)))
	return nil
}

func getrange(c *Call) error {
	span, err := c.stringSpanAt(2)
	if err != nil {
		return err
	}
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	var part []byte
	if !span.reversedFromEnd() {
		from, to := span.within(int64(len(contents(it))))
		part = contents(it)[from:to]
	}
	c.Reply.Bulk(part)
	return nil
}

// A stringSpan is a range of bytes or bits with both ends included. Negative ends count from the back.
type stringSpan struct{ first, last int64 }

func (c *Call) stringSpanAt(i int) (span stringSpan, err error) {
	if span.first, err = c.Int(i); err == nil {
		span.last, err = c.Int(i + 1)
	}
	return span, err
}

// reversedFromEnd tells the spans that are empty as written, though within may move both ends to 0.
func (s stringSpan) reversedFromEnd() bool { return s.first < 0 && s.last < s.first }

// within returns the half-open range that the span covers. Unlike in a range of
// a list, an end that lies before the start of the string means position 0.
func (s stringSpan) within(length int64) (from, to int64) {
	if s.first < 0 {
		s.first = max(s.first+length, 0)
	}
	if s.last < 0 {
		s.last = max(s.last+length, 0)
	}
	to = min(s.last, length-1) + 1
	return min(s.first, to), to
}
