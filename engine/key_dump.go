package engine

import (
	"errors"
	"math"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/rdb"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errBusyKey    Error = "BUSYKEY Target key name already exists."
	errBadTrailer Error = "ERR DUMP payload version or checksum are wrong"
	errBadPayload Error = "ERR Bad data format"
)

func dumpCommands() []Command {
	return []Command{
		{Name: "dump", Arity: 2, Flags: ReadOnly, Keys: firstKey(Reads), Run: dump,
			Syntax: "key", Summary: "Returns a key's value in the form that RESTORE takes."},
		{Name: "restore", Arity: -4, Flags: Write | DenyOOM, Keys: firstKey(Writes), Categories: []string{"dangerous"}, Run: restore,
			Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
			Summary: "Creates a key from what DUMP returned."},
	}
}

func dump(c *Call) error {
	if it := c.find(c.Args[1]); it != nil {
		c.Reply.Bulk(rdb.Dump(it.value(), c.engine.CompressSnapshots))
	} else {
		c.Reply.Null()
	}
	return nil
}

type restoreOptions struct {
	replace, absolute bool
	// idle and frequency are -1 unless given.
	idle, frequency int64
}

func parseRestoreOptions(c *Call) (o restoreOptions, err error) {
	o.idle, o.frequency = -1, -1
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "replace"):
			o.replace = true
		case c.Is(i, "absttl"):
			o.absolute = true
		case c.Is(i, "idletime") && hasValue && o.frequency < 0:
			i++
			o.idle, err = c.upTo(i, math.MaxInt64, "ERR Invalid IDLETIME value, must be >= 0")
		case c.Is(i, "freq") && hasValue && o.idle < 0:
			i++
			o.frequency, err = c.upTo(i, math.MaxUint8, "ERR Invalid FREQ value, must be >= 0 and <= 255")
		default:
			err = ErrSyntax
		}
	}
	return o, err
}

// upTo reads argument i as an integer, and gives refusal unless it is from 0 to most.
func (c *Call) upTo(i int, most int64, refusal Error) (int64, error) {
	n, err := c.Int(i)
	if err == nil && (n < 0 || n > most) {
		return 0, refusal
	}
	return n, err
}

// restoreExpiry returns the instant that RESTORE's ttl means, or 0 for never.
func restoreExpiry(c *Call, absolute bool) (int64, error) {
	ttl, err := c.upTo(2, math.MaxInt64, "ERR Invalid TTL value, must be >= 0")
	if err != nil || ttl == 0 || absolute {
		return ttl, err
	}
	return c.instantArg(2, inMilliseconds, 1)
}

func restore(c *Call) error {
	options, err := parseRestoreOptions(c)
	if err != nil {
		return err
	}
	db, key := c.db(), c.Args[1]
	old := c.peek(key)
	if old != nil && !options.replace {
		return errBusyKey
	}
	at, err := restoreExpiry(c, options.absolute)
	if err != nil {
		return err
	}
	value, err := rdb.Restore(c.Args[3])
	if err != nil {
		return payloadError(err)
	}
	c.Reply.OK()
	if at != 0 && at <= c.now() && !c.Session.Replays {
		if old != nil {
			c.deleteAsDel(old, key)
		}
		return nil
	}
	if old != nil {
		db.remove(old)
	}
	it := db.install(nil, db.newItem(text.String(key), value))
	db.setExpiry(it, at)
	c.engine.setUse(it, options.idle, options.frequency)
	c.changed(key, "restore")
	restoreEffect(c, it.value(), at, options.absolute)
	return nil
}

// restoreEffect makes the expiry absolute, and the payload one that Redis 7.0 can read.
func restoreEffect(c *Call, value rdb.Value, at int64, absolute bool) {
	args := slices.Clone(c.Args)
	if at != 0 && !absolute {
		args = append(args, word("ABSTTL"))
		args[2] = c.digits(at)
	}
	if !rdb.Portable(args[3]) {
		args[3] = rdb.Dump(value, c.engine.CompressSnapshots)
	}
	c.effect(args...)
	c.recordActiveTimes(args[1], value)
}

func payloadError(err error) error {
	if unsupported, ok := errors.AsType[rdb.Unsupported](err); ok {
		return errBadPayload + Error(": "+unsupported.Error())
	}
	switch {
	case errors.Is(err, rdb.ErrTrailer):
		return errBadTrailer
	case errors.Is(err, rdb.ErrNotLibrary):
		return Error("ERR given type is not a function")
	}
	return errBadPayload
}
