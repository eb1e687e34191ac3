package engine

import (
	"github.com/tandemkv/tandem/engine/internal/glob"
	"github.com/tandemkv/tandem/engine/internal/text"
)

func keyCommands() []Command {
	return []Command{
		{Name: "del", Arity: -2, Flags: Write, Keys: allKeys(Writes), Run: del,
			Syntax: "key [key ...]", Summary: "Deletes keys."},
		{Name: "unlink", Arity: -2, Flags: Write | Fast, Keys: allKeys(Writes), Run: del,
			Syntax: "key [key ...]", Summary: "Is the same as DEL: neither takes longer for a larger value."},
		{Name: "exists", Arity: -2, Flags: ReadOnly | Fast, Keys: allKeys(0), Run: countKeys((*Call).peek),
			Syntax: "key [key ...]", Summary: "Counts how many of the given keys exist."},
		{Name: "touch", Arity: -2, Flags: ReadOnly | Fast, Keys: allKeys(0), Run: countKeys((*Call).find),
			Syntax: "key [key ...]", Summary: "Marks keys as just used, and counts those that exist."},
		{Name: "type", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: keyType,
			Syntax: "key", Summary: "Names the type of a key's value."},
		{Name: "keys", Arity: 2, Flags: ReadOnly, Categories: []string{"dangerous"}, Run: matchingKeys,
			Syntax: "pattern", Summary: "Lists every key that fits a glob pattern."},
		{Name: "randomkey", Arity: 1, Flags: ReadOnly, Run: randomkey,
			Summary: "Returns a key picked at random."},
	}
}

func del(c *Call) error {
	var deleted int64
	for _, key := range c.Args[1:] {
		// Not peek, which would have a running snapshot copy the value first, however large.
		if it := c.db().get(text.String(key)); it != nil && !c.reap(c.db(), it) {
			c.db().remove(it)
			c.changed(key, "del")
			deleted++
		}
	}
	c.Reply.Int(deleted)
	return nil
}

// deleteAsDel deletes a key for a command whose whole effect is that deletion.
func (c *Call) deleteAsDel(it *item, key []byte) {
	c.db().remove(it)
	c.changed(key, "del")
	c.effect(word("DEL"), key)
}

func countKeys(lookUp func(*Call, []byte) *item) func(*Call) error {
	return func(c *Call) error {
		var found int64
		for _, key := range c.Args[1:] {
			if lookUp(c, key) != nil {
				found++
			}
		}
		c.Reply.Int(found)
		return nil
	}
}

func keyType(c *Call) error {
	if it := c.peek(c.Args[1]); it != nil {
		c.Reply.Status(it.typeName())
	} else {
		c.Reply.Status("none")
	}
	return nil
}

func matchingKeys(c *Call) error {
	pattern := text.String(c.Args[1])
	all := pattern == "*" // the only pattern with a star that takes the empty key
	var found []*item
	for it := range c.db().all() {
		if !it.expired(c.now()) && (all || glob.Match(pattern, it.Key())) {
			found = append(found, it)
		}
	}
	c.Reply.Array(len(found))
	for _, it := range found {
		c.Reply.BulkString(it.Key())
	}
	return nil
}

// randomkeyMisses bounds the expired keys that one RANDOMKEY deletes, each with its effect and event.
const randomkeyMisses = 100

func randomkey(c *Call) error {
	if it := c.anyLiveItem(); it != nil {
		c.Reply.BulkString(it.Key())
	} else {
		c.Reply.Null()
	}
	return nil
}

func (c *Call) anyLiveItem() *item {
	db := c.db()
	db.copyInAny()
	for misses := 0; misses < randomkeyMisses && db.items.Len() > 0; misses++ {
		if it := db.items.random(); !c.reap(db, it) {
			return it
		}
	}
	for it := range db.all() {
		if !it.expired(c.now()) {
			return it
		}
	}
	return nil
}
