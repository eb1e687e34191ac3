package engine

import (
	"fmt"
	"math"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errExpireNXAndMore Error = "ERR NX and XX, GT or LT options at the same time are not compatible"
	errExpireGTAndLT   Error = "ERR GT and LT options at the same time are not compatible"
)

func keyTTLCommands() []Command {
	writes, reads := firstKey(Writes), firstKey(Reads)
	return []Command{
		{Name: "expire", Arity: -3, Flags: Write | Fast, Keys: writes, Run: expireKey(inSeconds),
			Syntax: "key seconds [NX|XX|GT|LT]", Summary: "Makes a key expire after some seconds."},
		{Name: "pexpire", Arity: -3, Flags: Write | Fast, Keys: writes, Run: expireKey(inMilliseconds),
			Syntax: "key milliseconds [NX|XX|GT|LT]", Summary: "Makes a key expire after some milliseconds."},
		{Name: "expireat", Arity: -3, Flags: Write | Fast, Keys: writes, Run: expireKey(atSecond),
			Syntax: "key unix-time-seconds [NX|XX|GT|LT]", Summary: "Makes a key expire at a Unix time in seconds."},
		{Name: "pexpireat", Arity: -3, Flags: Write | Fast, Keys: writes, Run: expireKey(atMillisecond),
			Syntax: "key unix-time-milliseconds [NX|XX|GT|LT]", Summary: "Makes a key expire at a Unix time in milliseconds."},
		{Name: "ttl", Arity: 2, Flags: ReadOnly | Fast, Keys: reads, Run: tellExpiry(inSeconds),
			Syntax: "key", Summary: "Returns the seconds that a key has left, -1 if it doesn't expire, or -2 if it is missing."},
		{Name: "pttl", Arity: 2, Flags: ReadOnly | Fast, Keys: reads, Run: tellExpiry(inMilliseconds),
			Syntax: "key", Summary: "Is TTL in milliseconds."},
		{Name: "expiretime", Arity: 2, Flags: ReadOnly | Fast, Keys: reads, Run: tellExpiry(atSecond),
			Syntax: "key", Summary: "Returns the Unix second when a key expires, -1 if it doesn't, or -2 if it is missing."},
		{Name: "pexpiretime", Arity: 2, Flags: ReadOnly | Fast, Keys: reads, Run: tellExpiry(atMillisecond),
			Syntax: "key", Summary: "Is EXPIRETIME in milliseconds."},
		{Name: "persist", Arity: 2, Flags: Write | Fast, Keys: writes, Run: persistKey,
			Syntax: "key", Summary: "Removes a key's expiry."},
	}
}

// A timeForm is one of the four ways in which commands spell an instant.
type timeForm uint8

const (
	inSeconds timeForm = iota + 1
	inMilliseconds
	atSecond
	atMillisecond
)

// timeFormNamed returns the form of an option of SET or GETEX, or 0.
func timeFormNamed(option []byte) timeForm {
	for i, known := range [...]string{"ex", "px", "exat", "pxat"} {
		if text.Is(option, known) {
			return inSeconds + timeForm(i)
		}
	}
	return 0
}

// scale returns the form's unit and the instant that it counts from in a call, both in milliseconds.
func (f timeForm) scale(c *Call) (unit, origin int64) {
	switch f {
	case inSeconds:
		return 1000, c.moment()
	case inMilliseconds:
		return 1, c.moment()
	case atSecond:
		return 1000, 0
	}
	return 1, 0
}

// instantArg reads argument i, which must be no less than least, as a Unix millisecond.
func (c *Call) instantArg(i int, form timeForm, least int64) (int64, error) {
	n, err := c.Int(i)
	if err != nil {
		return 0, err
	}
	unit, origin := form.scale(c)
	if n < max(least, math.MinInt64/unit) || n > (math.MaxInt64-origin)/unit {
		return 0, fmt.Errorf("invalid expire time in '%s' command", c.Command.Name)
	}
	if n <= 0 && origin != 0 {
		origin = c.now() // no time to live is a time that has come, also by the unit's instant
	}
	return origin + n*unit, nil
}

// expireAt gives a key an expiry and reports whether the key is still there. If
// the instant has come the key is deleted, with that effect; else the effect is the caller's to give.
func (c *Call) expireAt(it *item, key []byte, at int64) (kept bool) {
	if at <= c.now() && !c.Session.Replays {
		c.deleteAsDel(it, key)
		return false
	}
	c.db().setExpiry(it, max(at, 1))
	c.changed(key, "expire")
	return true
}

// persist removes a key's expiry and reports whether it had one.
func (c *Call) persist(it *item, key []byte) bool {
	if it.expireAt == 0 {
		return false
	}
	c.db().setExpiry(it, 0)
	c.changed(key, "persist")
	return true
}

// An expiryGuard holds the conditions of EXPIRE.
type expiryGuard struct{ nx, xx, gt, lt bool }

func parseExpiryGuard(c *Call) (g expiryGuard, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "nx"):
			g.nx = true
		case c.Is(i, "xx"):
			g.xx = true
		case c.Is(i, "gt"):
			g.gt = true
		case c.Is(i, "lt"):
			g.lt = true
		default:
			return g, Error("ERR Unsupported option " + string(clip(c.Args[i], len(c.Args[i]))))
		}
	}
	switch {
	case g.nx && (g.xx || g.gt || g.lt):
		return g, errExpireNXAndMore
	case g.gt && g.lt:
		return g, errExpireGTAndLT
	}
	return g, nil
}

// allows takes a key without an expiry to be later than any instant.
func (g expiryGuard) allows(current, next int64) bool {
	if current == 0 {
		return !g.xx && !g.gt
	}
	return !g.nx && (!g.gt || next > current) && (!g.lt || next < current)
}

func expireKey(form timeForm) func(*Call) error {
	return func(c *Call) error {
		guard, err := parseExpiryGuard(c)
		if err != nil {
			return err
		}
		at, err := c.instantArg(2, form, math.MinInt64)
		if err != nil {
			return err
		}
		key := c.Args[1]
		it := c.find(key)
		allowed := it != nil && guard.allows(it.expireAt, at)
		if allowed && c.expireAt(it, key, at) && form != atMillisecond {
			effect := append(make([][]byte, 0, 4), word("PEXPIREAT"), key, c.digits(at))
			c.effect(append(effect, c.Args[3:]...)...)
		}
		c.Reply.Flag(allowed)
		return nil
	}
}

func tellExpiry(form timeForm) func(*Call) error {
	return func(c *Call) error {
		switch it := c.peek(c.Args[1]); {
		case it == nil:
			c.Reply.Int(-2)
		case it.expireAt == 0:
			c.Reply.Int(-1)
		default:
			unit, origin := form.scale(c)
			left := max(it.expireAt-origin, 0)
			c.Reply.Int(left/unit + left%unit*2/unit) // to the nearest unit, without overflow
		}
		return nil
	}
}

func persistKey(c *Call) error {
	it := c.find(c.Args[1])
	c.Reply.Flag(it != nil && c.persist(it, c.Args[1]))
	return nil
}
