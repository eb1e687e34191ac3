package engine

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errBoundsCrossed   Error = "ERR LBOUND can't be greater than UBOUND"
	errENXAlone        Error = "ERR ENX flag requires an expiration"
	errStepInfinite    Error = "ERR BYFLOAT increment cannot be Infinity"
	errValueInfinite   Error = "ERR value cannot be Infinity"
	errAppliedInfinite Error = "ERR applied increment would be Infinity"
	errAppliedOverflow Error = "ERR applied increment would overflow"
)

// increxCommand is newer than Redis 7.0, so its effect is spelled as SET.
func increxCommand() []Command {
	return []Command{{Name: "increx", Arity: -2, Flags: Write | DenyOOM | Fast, Keys: firstKey(Reads | Writes), Run: increx,
		Syntax:  "key [NX|XX] [BYINT integer|BYFLOAT float] [LBOUND lowerbound] [UBOUND upperbound] [SATURATE] [" + expirySyntax + "|PERSIST] [ENX]",
		Summary: "Adds to the number under a key within bounds, can set its expiry, and returns the number and the step that it took."}}
}

// The operands of INCREX, which are all integers or all long doubles.
const (
	operandStep = iota
	operandLower
	operandUpper
)

var operandNames = [...]Error{"Increment", "LBOUND", "UBOUND"}

type increxOptions struct {
	// operands are positions among the arguments, or 0.
	operands             [len(operandNames)]int
	float, saturate, enx bool
	presence             condition
	expiry               expiryOption
}

// take reads the option at position i and returns its width, or 0 for a word that
// is unknown, incomplete or at odds with an earlier one. Unlike SET's, none may be repeated.
func (o *increxOptions) take(c *Call, i int) int {
	operand := func(which int) int {
		if o.operands[which] != 0 || i+1 == len(c.Args) {
			return 0
		}
		o.operands[which] = i + 1
		return 2
	}
	switch {
	case c.Is(i, "byint"), c.Is(i, "byfloat"):
		o.float = c.Is(i, "byfloat")
		return operand(operandStep)
	case c.Is(i, "lbound"):
		return operand(operandLower)
	case c.Is(i, "ubound"):
		return operand(operandUpper)
	case c.Is(i, "saturate") && !o.saturate:
		o.saturate = true
		return 1
	case c.Is(i, "enx") && !o.enx:
		o.enx = true
		return 1
	case (c.Is(i, "nx") || c.Is(i, "xx")) && o.presence.kind == unconditional:
		return o.presence.take(c.Args, i)
	case o.expiry == expiryOption{}:
		return o.expiry.take(c.Args, i, "persist")
	}
	return 0
}

func increx(c *Call) error {
	var o increxOptions
	for i, width := 2, 0; i < len(c.Args); i += width {
		if width = o.take(c, i); width == 0 || o.enx && o.expiry.special {
			return ErrSyntax
		}
	}
	if o.enx && o.expiry.form == 0 {
		return errENXAlone
	}
	at, err := o.expiry.instant(c)
	if err != nil {
		return err
	}
	if o.float {
		return o.addFloat(c, at)
	}
	return o.addInt(c, at)
}

func (o *increxOptions) addInt(c *Call, at int64) error {
	operands := [...]int64{1, math.MinInt64, math.MaxInt64}
	for which, position := range o.operands {
		if position != 0 {
			var ok bool
			if operands[which], ok = text.ParseInt(c.Args[position]); !ok {
				return "ERR " + operandNames[which] + " is not an integer or out of range"
			}
		}
	}
	step, lower, upper := operands[operandStep], operands[operandLower], operands[operandUpper]
	if lower > upper {
		return errBoundsCrossed
	}
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	old, ok := text.ParseInt(contents(it))
	if !ok && it != nil {
		return ErrNotInteger
	}
	sum := old + step
	overflows := (sum < old) != (step < 0)
	value := min(max(sum, lower), upper)
	if overflows && step < 0 {
		value = lower
	} else if overflows {
		value = upper
	}
	switch {
	case o.skips(it, overflows || value != sum):
		value = old
	case (value-old < 0) != (value < old):
		return errAppliedOverflow
	default:
		o.store(c, it, c.digits(value), "incrby", at)
	}
	c.Reply.Array(2)
	c.Reply.Int(value)
	c.Reply.Int(value - old)
	return nil
}

func (o *increxOptions) addFloat(c *Call, at int64) error {
	largest := text.MaxLongDouble()
	operands := [...]text.LongDouble{operandLower: largest.Neg(), operandUpper: largest}
	for which, position := range o.operands {
		if position != 0 {
			var ok bool
			if operands[which], ok = text.ParseLongDouble(c.Args[position]); !ok {
				return "ERR " + operandNames[which] + " is not a valid float"
			}
		}
	}
	step, lower, upper := operands[operandStep], operands[operandLower], operands[operandUpper]
	switch {
	case step.IsInf():
		return errStepInfinite
	case lower.Cmp(upper) > 0:
		return errBoundsCrossed
	}
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	old, ok := text.ParseLongDouble(contents(it))
	switch {
	case !ok && it != nil:
		return errNotFloat
	case old.IsInf():
		return errValueInfinite
	}
	sum := old.Add(step)
	value := sum
	if sum.Cmp(lower) < 0 {
		value = lower
	} else if sum.Cmp(upper) > 0 {
		value = upper
	}
	skipped := o.skips(it, sum.IsInf() || value.Cmp(sum) != 0)
	if skipped {
		value = old
	}
	applied := value.Add(old.Neg())
	if applied.IsInf() {
		return errAppliedInfinite
	}
	digits := value.Append(nil)
	if !skipped {
		o.store(c, it, digits, "incrbyfloat", at)
	}
	c.Reply.Array(2)
	c.replyDecimal(digits)
	c.replyDecimal(applied.Append(nil))
	return nil
}

// skips reports whether the call leaves its key alone.
func (o *increxOptions) skips(it *item, outOfBounds bool) bool {
	allowed, _ := o.presence.holds(it) // only a comparison can fail
	return !allowed || outOfBounds && !o.saturate
}

func (o *increxOptions) store(c *Call, old *item, value []byte, event string, at int64) {
	key := c.Args[1]
	it := c.db().putString(old, key, value)
	c.changed(key, event)
	switch {
	case o.expiry.special:
		c.persist(it, key)
		c.effect(word("SET"), key, value)
	case at == 0 || o.enx && it.expireAt != 0:
		c.effect(word("SET"), key, value, word("KEEPTTL"))
	case c.expireAt(it, key, at):
		c.effect(word("SET"), key, value, word("PXAT"), c.digits(at))
	}
}
