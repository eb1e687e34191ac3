package engine

import "github.com/tandemkv/tandem/engine/internal/text"

const (
	policyNote     Error = "Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."
	errNoFrequency       = "ERR An LFU maxmemory policy is not selected, access frequency not tracked. " + policyNote
	errNoIdleTime        = "ERR An LFU maxmemory policy is selected, idle time not tracked. " + policyNote
)

func objectCommand() []Command {
	key := []KeySpec{keyAt(2, 0)}
	return []Command{{Name: "object", Arity: -2, Summary: "Tells how a key is stored and used.", Subcommands: []Command{
		{Name: "encoding", Arity: 3, Flags: ReadOnly, Keys: key, Run: inspectKey(objectEncoding),
			Syntax: "key", Summary: "Names the representation of a key's value."},
		{Name: "refcount", Arity: 3, Flags: ReadOnly, Keys: key, Run: inspectKey(objectRefcount),
			Syntax: "key", Summary: "Counts the keys that share a value, which is always 1."},
		{Name: "idletime", Arity: 3, Flags: ReadOnly, Keys: key, Run: inspectKey(objectIdletime),
			Syntax: "key", Summary: "Returns the seconds since a key was last used."},
		{Name: "freq", Arity: 3, Flags: ReadOnly, Keys: key, Run: inspectKey(objectFreq),
			Syntax: "key", Summary: "Returns how often a key is used, under an LFU eviction policy."},
	}}}
}

func memoryUsageCommand() []Command {
	return []Command{{Name: "memory", Arity: -2, Summary: "Tells where memory goes.", Subcommands: []Command{
		{Name: "usage", Arity: -3, Flags: ReadOnly, Keys: []KeySpec{keyAt(2, 0)}, Run: memoryUsage,
			Syntax: "key [SAMPLES count]", Summary: "Estimates the bytes that a key and its value take."},
	}}}
}

// inspectKey makes a subcommand that describes a key without counting as a use of it.
func inspectKey(describe func(*Call, *item) error) func(*Call) error {
	return func(c *Call) error {
		if it := c.peek(c.Args[2]); it != nil {
			return describe(c, it)
		}
		c.Reply.Null()
		return nil
	}
}

func objectEncoding(c *Call, it *item) error {
	c.Reply.BulkString(it.encoding())
	return nil
}

// embstrLimit is the longest string that Redis calls embedded.
const embstrLimit = 44

// encoding names a string as Redis does after a SET of it; here all strings are stored alike.
func (it *item) encoding() string {
	if !it.isString() {
		return it.collection().Encoding()
	}
	if _, ok := text.ParseInt(it.bytes()); ok {
		return "int"
	}
	if len(it.bytes()) <= embstrLimit {
		return "embstr"
	}
	return "raw"
}

func objectRefcount(c *Call, _ *item) error {
	c.Reply.Int(1)
	return nil
}

func objectIdletime(c *Call, it *item) error {
	if c.engine.eviction.order == byFrequency {
		return errNoIdleTime
	}
	c.Reply.Int(it.access.idle(c.now()))
	return nil
}

func objectFreq(c *Call, it *item) error {
	if c.engine.eviction.order != byFrequency {
		return errNoFrequency
	}
	c.Reply.Int(c.engine.frequency(it.access, c.now()))
	return nil
}

// tableSlotSize is the bytes of a key's slot in the keyspace's table.
const tableSlotSize = 12

// memoryUsage checks SAMPLES but has no use for it: every value knows its whole size.
func memoryUsage(c *Call) error {
	for i := 3; i < len(c.Args); i += 2 {
		if !c.Is(i, "samples") || i+1 == len(c.Args) {
			return ErrSyntax
		}
		samples, err := c.Int(i + 1)
		if err != nil {
			return err
		}
		if samples < 0 {
			return ErrSyntax
		}
	}
	it := c.peek(c.Args[2])
	if it == nil {
		c.Reply.Null()
		return nil
	}
	c.Reply.Int(int64(it.size() + tableSlotSize))
	return nil
}
