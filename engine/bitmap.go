package engine

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/bitmap"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errBitOffset   Error = "ERR bit offset is not an integer or out of range"
	errBitValue    Error = "ERR bit is not an integer or out of range"
	errBitWanted   Error = "ERR The bit argument must be 1 or 0."
	errBitopNotOne Error = "ERR BITOP NOT must be called with a single source key."
)

func bitmapCommands() []Command {
	return []Command{
		{Name: "getbit", Arity: 3, Flags: ReadOnly | Fast, Keys: firstKey(Reads), Run: getbit,
			Syntax: "key offset", Summary: "Returns one bit of a string."},
		{Name: "setbit", Arity: 4, Flags: Write | DenyOOM, Keys: firstKey(Reads | Writes), Run: setbit,
			Syntax: "key offset value", Summary: "Stores one bit of a string and returns what it was."},
		{Name: "bitcount", Arity: -2, Flags: ReadOnly, Keys: firstKey(Reads), Run: bitcount,
			Syntax: "key [start end [BYTE|BIT]]", Summary: "Counts the ones in a string or a range of it."},
		{Name: "bitpos", Arity: -3, Flags: ReadOnly, Keys: firstKey(Reads), Run: bitpos,
			Syntax: "key bit [start [end [BYTE|BIT]]]", Summary: "Finds the first one or zero in a string or a range of it."},
		{Name: "bitop", Arity: -4, Flags: Write | DenyOOM, Run: bitop,
			Keys:   []KeySpec{keyAt(2, Writes), {Access: Reads, First: 3, Last: -1, Step: 1}},
			Syntax: "<AND|OR|XOR|NOT> destkey key [key ...]", Summary: "Stores the result of a logical operation on strings."},
	}
}

// bitOffset reads a number of steps, each of some bits, as an offset within the longest string allowed.
func (c *Call) bitOffset(arg []byte, step int64) (int64, error) {
	n, ok := text.ParseInt(arg)
	if !ok || n < 0 || n > math.MaxInt64/step || n*step/8 >= int64(c.maxString()) {
		return 0, errBitOffset
	}
	return n * step, nil
}

func getbit(c *Call) error {
	offset, err := c.bitOffset(c.Args[2], 1)
	if err != nil {
		return err
	}
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	c.Reply.Flag(bitmap.Get(contents(it), offset))
	return nil
}

func setbit(c *Call) error {
	offset, err := c.bitOffset(c.Args[2], 1)
	if err != nil {
		return err
	}
	key, on := c.Args[1], c.Is(3, "1")
	if !on && !c.Is(3, "0") {
		return errBitValue
	}
	it, err := c.findString(key)
	if err != nil {
		return err
	}
	was, length := bitmap.Get(contents(it), offset), int(offset/8)+1
	if was != on || length > len(contents(it)) {
		bitmap.Set(c.db().growString(it, key, length).bytes(), offset, on)
		c.changed(key, "setbit")
	}
	c.Reply.Flag(was)
	return nil
}

// bitUnit reads BYTE or BIT, as a number of bits, from argument i if there is one.
func (c *Call) bitUnit(i int) (int64, error) {
	switch {
	case i >= len(c.Args) || c.Is(i, "byte"):
		return 8, nil
	case c.Is(i, "bit"):
		return 1, nil
	}
	return 0, ErrSyntax
}

// bits is within for a span that counts in units of some bits.
func (s stringSpan) bits(value []byte, unit int64) (from, to int64) {
	from, to = s.within(int64(len(value)) * 8 / unit)
	return from * unit, to * unit
}

func bitcount(c *Call) error {
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	var from, to int64
	if it != nil { // the arguments of a missing key go unchecked
		if from, to, err = bitcountRange(c, it.bytes()); err != nil {
			return err
		}
	}
	c.Reply.Int(bitmap.Count(contents(it), from, to))
	return nil
}

func bitcountRange(c *Call, value []byte) (from, to int64, err error) {
	switch argc := len(c.Args); {
	case argc == 2:
		return 0, int64(len(value)) * 8, nil
	case argc == 3 || argc > 5:
		return 0, 0, ErrSyntax
	}
	span, err := c.stringSpanAt(2)
	if err != nil || span.reversedFromEnd() {
		return 0, 0, err
	}
	unit, err := c.bitUnit(4)
	if err != nil {
		return 0, 0, err
	}
	from, to = span.bits(value, unit)
	return from, to, nil
}

func bitpos(c *Call) error {
	bit, err := c.Int(2)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return errBitWanted
	}
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	if it == nil {
		c.Reply.Int(-bit) // all zeros: the first is at 0, and there is no one
		return nil
	}
	from, to, err := bitposRange(c, it.bytes())
	if err != nil {
		return err
	}
	position := bitmap.Index(it.bytes(), from, to, bit == 1)
	if openEnded := len(c.Args) < 5; position < 0 && bit == 0 && openEnded && from < to {
		position = to // zeros follow the string
	}
	c.Reply.Int(position)
	return nil
}

func bitposRange(c *Call, value []byte) (from, to int64, err error) {
	if len(c.Args) > 6 {
		return 0, 0, ErrSyntax
	}
	span := stringSpan{0, -1}
	if len(c.Args) > 3 {
		if span.first, err = c.Int(3); err != nil {
			return 0, 0, err
		}
	}
	unit, err := c.bitUnit(5)
	if err == nil && len(c.Args) > 4 {
		span.last, err = c.Int(4)
	}
	if err != nil {
		return 0, 0, err
	}
	from, to = span.bits(value, unit)
	return from, to, nil
}

// bitOperation returns how each source after the first is combined into the result, or nil for NOT.
func bitOperation(c *Call) (combine func(dst, src []byte), err error) {
	switch {
	case c.Is(1, "and"):
		return bitmap.And, nil
	case c.Is(1, "or"):
		return bitmap.Or, nil
	case c.Is(1, "xor"):
		return bitmap.Xor, nil
	case !c.Is(1, "not"):
		return nil, ErrSyntax
	case len(c.Args) != 4:
		return nil, errBitopNotOne
	}
	return nil, nil
}

func bitop(c *Call) error {
	combine, err := bitOperation(c)
	if err != nil {
		return err
	}
	sources, length := make([][]byte, len(c.Args)-3), 0
	for i, key := range c.Args[3:] {
		it, err := c.readString(key)
		if err != nil {
			return err
		}
		sources[i] = contents(it)
		length = max(length, len(sources[i]))
	}
	// The destination may be a source, so the result is built apart.
	result := make([]byte, length)
	copy(result, sources[0])
	for _, source := range sources[1:] {
		combine(result, source)
	}
	if combine == nil {
		bitmap.Not(result)
	}
	key := c.Args[2]
	if old := c.find(key); length > 0 {
		c.storeString(old, key, result)
	} else if old != nil {
		c.db().remove(old)
		c.changed(key, "del")
	}
	c.Reply.Int(int64(length))
	return nil
}
