package engine

import (
	"errors"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const fieldsSyntax = "FIELDS numfields field [field ...]"

func hashTTLCommands() []Command {
	const guarded = " [NX|XX|GT|LT] " + fieldsSyntax
	const sets, tells = Write | DenyOOM | Fast, ReadOnly | Fast
	writes, reads := firstKey(Writes), firstKey(Reads)
	return []Command{
		{Name: "hexpire", Arity: -6, Flags: sets, Keys: writes, Run: hexpire(inSeconds),
			Syntax: "key seconds" + guarded, Summary: "Makes fields of a hash expire after some seconds."},
		{Name: "hpexpire", Arity: -6, Flags: sets, Keys: writes, Run: hexpire(inMilliseconds),
			Syntax: "key milliseconds" + guarded, Summary: "Makes fields of a hash expire after some milliseconds."},
		{Name: "hexpireat", Arity: -6, Flags: sets, Keys: writes, Run: hexpire(atSecond),
			Syntax: "key unix-time-seconds" + guarded, Summary: "Makes fields of a hash expire at a Unix time in seconds."},
		{Name: "hpexpireat", Arity: -6, Flags: sets, Keys: writes, Run: hexpire(atMillisecond),
			Syntax: "key unix-time-milliseconds" + guarded, Summary: "Makes fields of a hash expire at a Unix time in milliseconds."},
		{Name: "httl", Arity: -5, Flags: tells, Keys: reads, Run: httl(inSeconds),
			Syntax: "key " + fieldsSyntax, Summary: "Returns the seconds that each field has left, -1 if it doesn't expire, or -2 if it is missing."},
		{Name: "hpttl", Arity: -5, Flags: tells, Keys: reads, Run: httl(inMilliseconds),
			Syntax: "key " + fieldsSyntax, Summary: "Is HTTL in milliseconds."},
		{Name: "hexpiretime", Arity: -5, Flags: tells, Keys: reads, Run: httl(atSecond),
			Syntax: "key " + fieldsSyntax, Summary: "Returns the Unix second when each field expires, -1 if it doesn't, or -2 if it is missing."},
		{Name: "hpexpiretime", Arity: -5, Flags: tells, Keys: reads, Run: httl(atMillisecond),
			Syntax: "key " + fieldsSyntax, Summary: "Is HEXPIRETIME in milliseconds."},
		{Name: "hpersist", Arity: -5, Flags: Write | Fast, Keys: writes, Run: hpersist,
			Syntax: "key " + fieldsSyntax, Summary: "Removes the expiry of fields."},
		{Name: "hgetdel", Arity: -5, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: hgetdel,
			Syntax: "key " + fieldsSyntax, Summary: "Returns the values of fields and deletes them."},
		{Name: "hgetex", Arity: -5, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: hgetex,
			Syntax:  "key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST] " + fieldsSyntax,
			Summary: "Returns the values of fields and sets or removes their expiry."},
		{Name: "hsetex", Arity: -6, Flags: sets, Keys: writes, Run: hsetex,
			Syntax: "key [NX|XX] [FNX|FXX] [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|KEEPTTL] " +
				"FIELDS numfields field value [field value ...]",
			Summary: "Stores values under fields of a hash, with an expiry and on a condition if asked."},
	}
}

// The replies for one field.
const (
	fieldMissing  = -2
	fieldTimeless = -1
	fieldRefused  = 0
	fieldChanged  = 1
	fieldDeleted  = 2
)

// A fieldEdit changes the expiry of some fields of the hash under the first key to one instant, or to never.
type fieldEdit struct {
	c *Call
	h liveHash
	// at is 0 for never.
	at   int64
	done [][]byte
}

func (e *fieldEdit) deletes() bool { return e.at != 0 && e.at <= e.c.now() && !e.c.Session.Replays }

// apply takes a field that exists, and returns its reply.
func (e *fieldEdit) apply(field []byte) int64 {
	if e.at == 0 && e.h.timed.Expiry(field) == 0 {
		return fieldTimeless
	}
	if e.done = append(e.done, field); e.deletes() {
		e.c.engine.stats.expiredFields++
		e.h.Remove(field)
		return fieldDeleted
	}
	if e.h.timed == nil {
		e.h.timed = e.h.Timed()
		e.h.Hash = &e.h.timed.Hash
		db := e.c.db()
		db.setCollection(db.get(text.String(e.c.Args[1])), e.h.timed)
	}
	e.h.timed.SetExpiry(field, e.at)
	return fieldChanged
}

// finish announces the changes, and gives their effects in commands that Redis 7.4 has.
func (e *fieldEdit) finish(condition ...[]byte) {
	switch c, key := e.c, e.c.Args[1]; {
	case len(e.done) == 0:
	case e.at == 0:
		c.changed(key, "hpersist")
		c.fieldsEffect([][]byte{word("HPERSIST"), key}, e.done)
	case e.deletes():
		c.changed(key, "hdel")
		for _, field := range e.done {
			c.effect(word("HDEL"), key, field)
		}
	default:
		c.changed(key, "hexpire")
		c.fieldsEffect(append([][]byte{word("HPEXPIREAT"), key, c.digits(e.at)}, condition...), e.done)
	}
}

func (c *Call) fieldsEffect(start, fields [][]byte) {
	c.effect(slices.Concat(start, [][]byte{word("FIELDS"), c.digits(int64(len(fields)))}, fields)...)
}

// keptExpiryEffect follows an effect of HSET, which takes away the expiry that a field has kept here.
func (c *Call) keptExpiryEffect(h liveHash, field []byte) {
	if at := h.timed.Expiry(field); at != 0 {
		c.fieldsEffect([][]byte{word("HPEXPIREAT"), c.Args[1], c.digits(at)}, [][]byte{field})
	}
}

// findFields reads a command's fields and options from argument i on, and returns the fields with their hash.
// A key of another type is the first fault that it reports, as in Redis.
func (c *Call) findFields(i int, syntax fieldSyntax) (h liveHash, fields [][]byte, err error) {
	fields, malformed := syntax.parse(c, i)
	if h, err = c.findHash(fields, syntax.width); err != nil {
		return h, nil, err
	}
	return h, fields, malformed
}

func plainFields() fieldSyntax { return fieldSyntax{width: 1, notCount: errFieldsNotCount} }

// replyPerField answers with an integer for each field: that of present, or fieldMissing.
func (c *Call) replyPerField(fields [][]byte, h *liveHash, present func(field []byte) int64) {
	c.Reply.Array(len(fields))
	for _, field := range fields {
		if h.has(field) {
			c.Reply.Int(present(field))
		} else {
			c.Reply.Int(fieldMissing)
		}
	}
}

func hexpire(form timeForm) func(*Call) error {
	return func(c *Call) error {
		var guard expiryGuard
		var condition [][]byte
		at, badTime := c.fieldInstant(2, form)
		h, fields, err := c.findFields(3, fieldSyntax{width: 1, notCount: "ERR Parameter `numFields` should be greater than 0",
			option: func(i int) (int, error) {
				given := expiryGuard{nx: c.Is(i, "nx"), xx: c.Is(i, "xx"), gt: c.Is(i, "gt"), lt: c.Is(i, "lt")}
				if condition != nil || given == guard {
					return 0, nil
				}
				guard, condition = given, c.Args[i:i+1]
				return 1, nil
			}})
		if badTime != nil && !errors.Is(err, errWrongType) {
			return badTime
		} else if err != nil {
			return err
		}
		edit := fieldEdit{c: c, h: h, at: at}
		c.replyPerField(fields, &edit.h, func(field []byte) int64 {
			if !guard.allows(edit.h.timed.Expiry(field), at) {
				return fieldRefused
			}
			return edit.apply(field)
		})
		edit.finish(condition...)
		return nil
	}
}

func httl(form timeForm) func(*Call) error {
	return func(c *Call) error {
		h, fields, err := c.findFields(2, plainFields())
		if err != nil {
			return err
		}
		unit, origin := form.scale(c)
		c.replyPerField(fields, &h, func(field []byte) int64 {
			if at := h.timed.Expiry(field); at != 0 {
				return (max(at-origin, 0) + unit - 1) / unit // up, where TTL rounds to the nearest
			}
			return fieldTimeless
		})
		return nil
	}
}

func hpersist(c *Call) error {
	h, fields, err := c.findFields(2, plainFields())
	if err != nil {
		return err
	}
	edit := fieldEdit{c: c, h: h}
	c.replyPerField(fields, &h, edit.apply)
	edit.finish()
	return nil
}

func hgetdel(c *Call) error {
	h, fields, err := c.findFields(2, plainFields())
	if err != nil {
		return err
	}
	effect := [][]byte{word("HDEL"), c.Args[1]}
	c.Reply.Array(len(fields))
	for _, field := range fields {
		if replyField(c, h, field); h.Remove(field) {
			effect = append(effect, field)
		}
	}
	if len(effect) > 2 {
		c.changed(c.Args[1], "hdel")
		c.effect(effect...)
	}
	return nil
}

func hgetex(c *Call) error {
	var ttl fieldTTL
	syntax := plainFields()
	syntax.option = func(i int) (int, error) {
		return ttl.option(c, i, "persist", "ERR Only one of EX, PX, EXAT, PXAT or PERSIST arguments can be specified")
	}
	h, fields, err := c.findFields(2, syntax)
	if err != nil {
		return err
	}
	edit := fieldEdit{c: c, h: h, at: ttl.at}
	c.Reply.Array(len(fields))
	for _, field := range fields {
		if replyField(c, edit.h, field); ttl != (fieldTTL{}) && edit.h.has(field) {
			edit.apply(field)
		}
	}
	edit.finish()
	return nil
}

// hsetexOptions are the expiry, and the conditions on the key and on the fields.
type hsetexOptions struct {
	fieldTTL
	nx, xx, fnx, fxx bool
}

func (o *hsetexOptions) option(c *Call, i int) (taken int, err error) {
	switch {
	case c.Is(i, "fnx"), c.Is(i, "fxx"):
		if o.fnx || o.fxx {
			return 0, Error("ERR Only one of FXX or FNX arguments can be specified")
		}
		o.fnx, o.fxx = c.Is(i, "fnx"), c.Is(i, "fxx")
	case c.Is(i, "nx") && !o.xx:
		o.nx = true
	case c.Is(i, "xx") && !o.nx:
		o.xx = true
	default:
		return o.fieldTTL.option(c, i, "keepttl", "ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified")
	}
	return 1, nil
}

func (o *hsetexOptions) allows(h liveHash, pairs [][]byte) bool {
	for i := 0; (o.fnx || o.fxx) && i < len(pairs); i += 2 {
		if h.has(pairs[i]) == o.fnx {
			return false
		}
	}
	if h.Hash == nil {
		return !o.xx
	}
	return !o.nx
}

func hsetex(c *Call) error {
	var o hsetexOptions
	h, pairs, err := c.findFields(2, fieldSyntax{width: 2, notCount: "ERR invalid number of fields",
		option: func(i int) (int, error) { return o.option(c, i) }})
	if err != nil {
		return err
	}
	allowed := o.allows(h, pairs)
	if c.Reply.Flag(allowed); !allowed {
		return nil
	}
	if h.Hash == nil {
		h.Hash = c.newHash()
	}
	key := c.Args[1]
	c.effect(append([][]byte{word("HSET"), key}, pairs...)...)
	if o.worded {
		h.PutAll(pairs)
		for pair := range slices.Chunk(pairs, 2) {
			c.keptExpiryEffect(h, pair[0])
		}
	} else {
		h.overwrite(pairs)
	}
	if c.changed(key, "hset"); o.at == 0 {
		return nil
	}
	h, err = c.hashIn(c.db().get(text.String(key))) // the change may have unwrapped it
	edit := fieldEdit{c: c, h: h, at: o.at}
	for pair := range slices.Chunk(pairs, 2) {
		if edit.h.has(pair[0]) {
			edit.apply(pair[0])
		}
	}
	edit.finish()
	return err
}
