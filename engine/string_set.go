package engine

import (
	"math"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errPairCount   Error = "ERR invalid numkeys value"
	errPairsAbsent Error = "ERR wrong number of key-value pairs"
)

const expirySyntax = "EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds"

func stringSetCommands() []Command {
	setKey := []KeySpec{{Access: Reads | Writes, AccessFor: setAccess, First: 1, Last: 1, Step: 1}}
	return []Command{
		{Name: "set", Arity: -3, Flags: Write | DenyOOM, Keys: setKey, Run: setString,
			Syntax:  "key value [NX|XX|IFEQ ifeq-value|IFNE ifne-value|IFDEQ ifdeq-digest|IFDNE ifdne-digest] [GET] [" + expirySyntax + "|KEEPTTL]",
			Summary: "Stores a string under a key, optionally on a condition or with an expiry."},
		{Name: "setnx", Arity: 3, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), Run: setnx,
			Syntax: "key value", Summary: "Stores a string if the key doesn't exist."},
		{Name: "setex", Arity: 4, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: setExpiring(inSeconds),
			Syntax: "key seconds value", Summary: "Stores a string that expires after some seconds."},
		{Name: "psetex", Arity: 4, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: setExpiring(inMilliseconds),
			Syntax: "key milliseconds value", Summary: "Stores a string that expires after some milliseconds."},
		{Name: "msetex", Arity: -4, Flags: Write | DenyOOM, Keys: []KeySpec{{Access: Writes, First: 1, Counted: true, Step: 2}}, Run: msetex,
			Syntax:  "numkeys key value [key value ...] [NX|XX] [" + expirySyntax + "|KEEPTTL]",
			Summary: "Stores several strings with one expiry, optionally only if none or all of the keys exist."},
		{Name: "getset", Arity: 3, Flags: Write | DenyOOM | Fast, Keys: firstKey(Reads | Writes), Run: getset,
			Syntax: "key value", Summary: "Stores a string and returns the one it replaces."},
		{Name: "getex", Arity: -2, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: getex,
			Syntax: "key [" + expirySyntax + "|PERSIST]", Summary: "Returns a key's string and changes its expiry."},
	}
}

// An expiryOption is what SET or GETEX was told about the key's expiry.
type expiryOption struct {
	// form is how to read the argument at position, or 0.
	form     timeForm
	position int
	// special is the one option without a time: KEEPTTL for SET, PERSIST for GETEX.
	special bool
}

// take reads the option at args[i] and returns its width, or 0 for a word that
// is unknown, incomplete or at odds with an earlier one. A repeated option wins.
func (o *expiryOption) take(args [][]byte, i int, special string) int {
	if text.Is(args[i], special) && o.form == 0 {
		o.special = true
		return 1
	}
	form := timeFormNamed(args[i])
	if form == 0 || o.special || o.form != 0 && o.form != form || i+1 == len(args) {
		return 0
	}
	o.form, o.position = form, i+1
	return 2
}

// instant returns the Unix millisecond that the option names, or 0 if it names none.
func (o *expiryOption) instant(c *Call) (int64, error) {
	if o.form == 0 {
		return 0, nil
	}
	return c.instantArg(o.position, o.form, 1)
}

type setOptions struct {
	condition condition
	expiry    expiryOption
	get       bool
}

func parseSetOptions(args [][]byte, first int) (o setOptions, err error) {
	for i, width := first, 0; i < len(args); i += width {
		if width = o.expiry.take(args, i, "keepttl"); width > 0 {
			continue
		}
		if width = o.condition.take(args, i); width > 0 {
			continue
		}
		if !text.Is(args[i], "get") {
			return o, ErrSyntax
		}
		o.get, width = true, 1
	}
	return o, nil
}

// setAccess asks for the right to read when the reply depends on the old value.
func setAccess(args [][]byte) Access {
	if o, _ := parseSetOptions(args, 3); o.get || o.condition.compares() {
		return Reads | Writes
	}
	return Writes
}

func setString(c *Call) error {
	if len(c.Args) > 3 {
		return setWithOptions(c)
	}
	c.storeString(c.find(c.Args[1]), c.Args[1], c.Args[2])
	c.Reply.OK()
	return nil
}

func setWithOptions(c *Call) error {
	o, err := parseSetOptions(c.Args, 3)
	if err != nil {
		return err
	}
	at, err := o.expiry.instant(c)
	if err != nil {
		return err
	}
	var old *item
	if !o.get {
		old = c.find(c.Args[1])
	} else if old, err = c.readString(c.Args[1]); err != nil {
		return err
	}
	holds, err := o.condition.holds(old)
	switch {
	case err != nil:
		return err
	case o.get:
		c.replyString(old) // before the value is overwritten in place
	case holds:
		c.Reply.OK()
	default:
		c.Reply.Null()
	}
	if holds {
		o.store(c, old, c.Args[1], c.Args[2], at, o.condition.compares())
	}
	return nil
}

// store gives a plain SET as the effect of a call that is newer than Redis 7.0.
func (o *setOptions) store(c *Call, old *item, key, value []byte, at int64, newer bool) {
	switch {
	case at != 0:
		c.storeExpiring(old, key, value, at)
		return
	case o.expiry.special:
		c.db().putString(old, key, value)
		c.changed(key, "set")
	default:
		c.storeString(old, key, value)
	}
	switch {
	case newer && o.expiry.special:
		c.effect(word("SET"), key, value, word("KEEPTTL"))
	case newer:
		c.effect(word("SET"), key, value)
	case o.get && c.engine.journaled():
		options := slices.DeleteFunc(slices.Clone(c.Args[3:]), func(arg []byte) bool { return text.Is(arg, "get") })
		c.effect(slices.Concat(c.Args[:3], options)...)
	}
}

// storeExpiring is storeString for a key that expires at a Unix millisecond, be it a past one.
func (c *Call) storeExpiring(old *item, key, value []byte, at int64) {
	db := c.db()
	db.setExpiry(db.putString(old, key, value), at)
	c.changed(key, "set")
	c.changed(key, "expire")
	c.effect(word("SET"), key, value, word("PXAT"), c.digits(at))
}

func setnx(c *Call) error {
	free := c.find(c.Args[1]) == nil
	if free {
		c.storeString(nil, c.Args[1], c.Args[2])
	}
	c.Reply.Flag(free)
	return nil
}

func setExpiring(form timeForm) func(*Call) error {
	return func(c *Call) error {
		at, err := c.instantArg(2, form, 1)
		if err != nil {
			return err
		}
		c.storeExpiring(c.find(c.Args[1]), c.Args[1], c.Args[3], at)
		c.Reply.OK()
		return nil
	}
}

// msetex is newer than Redis 7.0, so its effect is a SET for each key.
func msetex(c *Call) error {
	count, err := c.atLeast(1, 1, errPairCount)
	switch {
	case err != nil || count > math.MaxInt32:
		return errPairCount
	case count > int64(len(c.Args)-2)/2:
		return errPairsAbsent
	}
	pairs := c.Args[2 : 2+2*count]
	o, err := parseSetOptions(c.Args, 2+len(pairs))
	if err != nil || o.get || o.condition.compares() {
		return ErrSyntax
	}
	at, err := o.expiry.instant(c)
	if err != nil {
		return err
	}
	holds := true
	for i := 0; i < len(pairs) && holds && o.condition.kind != unconditional; i += 2 {
		holds, _ = o.condition.holds(c.find(pairs[i])) // only a comparison can fail
	}
	for i := 0; i < len(pairs) && holds; i += 2 {
		o.store(c, c.find(pairs[i]), pairs[i], pairs[i+1], at, true)
	}
	c.Reply.Flag(holds)
	return nil
}

func getset(c *Call) error {
	key, value := c.Args[1], c.Args[2]
	old, err := c.readString(key)
	if err != nil {
		return err
	}
	c.replyString(old)
	c.storeString(old, key, value)
	c.effect(word("SET"), key, value)
	return nil
}

func getex(c *Call) error {
	var expiry expiryOption
	for i, width := 2, 0; i < len(c.Args); i += width {
		if width = expiry.take(c.Args, i, "persist"); width == 0 {
			return ErrSyntax
		}
	}
	key := c.Args[1]
	it, err := c.readString(key)
	if err != nil {
		return err
	}
	c.replyString(it)
	if it == nil {
		return nil
	}
	at, err := expiry.instant(c)
	switch {
	case err != nil:
		return err
	case at == 0:
		if expiry.special && c.persist(it, key) {
			c.effect(word("PERSIST"), key)
		}
	case c.expireAt(it, key, at):
		c.effect(word("PEXPIREAT"), key, c.digits(at))
	}
	return nil
}
