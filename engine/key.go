package engine

func keyCommands() []Command {
	return []Command{
		{Name: "del", Arity: -2, Flags: Write, Keys: allKeys(Writes), Run: del,
			Syntax: "key [key ...]", Summary: "Deletes keys."},
	}
}

func del(c *Call) error {
	var deleted int64
	for _, key := range c.Args[1:] {
		if it := c.peek(key); it != nil {
			c.db().remove(it)
			c.changed(key, "del")
			deleted++
		}
	}
	c.Reply.Int(deleted)
	return nil
}
