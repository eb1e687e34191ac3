package engine

func stringCommands() []Command {
	return []Command{
		{Name: "get", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(Reads), Run: get,
			Syntax: "key", Summary: "Returns a key's string."},
		{Name: "set", Arity: 3, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: set,
			Syntax: "key value", Summary: "Stores a string under a key."},
	}
}

func get(c *Call) error {
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	if it == nil {
		c.Reply.Null()
	} else {
		c.Reply.Bulk(it.bytes())
	}
	return nil
}

func set(c *Call) error {
	db, key := c.db(), c.Args[1]
	db.setExpiry(db.putString(c.find(key), key, c.Args[2]), 0)
	c.changed(key, "set")
	c.Reply.OK()
	return nil
}
