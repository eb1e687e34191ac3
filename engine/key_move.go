package engine

import "bytes"

const errSameObject Error = "ERR source and destination objects are the same"

func keyMoveCommands() []Command {
	renamed := []KeySpec{keyAt(1, Reads|Writes), keyAt(2, Writes)}
	return []Command{
		{Name: "rename", Arity: 3, Flags: Write, Keys: renamed, Run: rename,
			Syntax: "key newkey", Summary: "Gives a key another name, replacing any key of that name."},
		{Name: "renamenx", Arity: 3, Flags: Write | Fast, Keys: renamed, Run: renamenx,
			Syntax: "key newkey", Summary: "Gives a key another name, if that name is free."},
		{Name: "move", Arity: 3, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: moveKey,
			Syntax: "key db", Summary: "Moves a key to another database, if its name is free there."},
	}
}

// transfer takes an item out of the selected database and stores it under a free key of db.
func (c *Call) transfer(it *item, db *database, key []byte) {
	c.db().remove(it)
	db.takeOver(key, it)
}

func rename(c *Call) error {
	if _, err := renameKey(c, true); err != nil {
		return err
	}
	c.Reply.OK()
	return nil
}

func renamenx(c *Call) error {
	renamed, err := renameKey(c, false)
	if err != nil {
		return err
	}
	c.Reply.Flag(renamed)
	return nil
}

func renameKey(c *Call, replace bool) (renamed bool, err error) {
	from, to := c.Args[1], c.Args[2]
	it := c.find(from)
	if it == nil {
		return false, errNoSuchKey
	}
	if bytes.Equal(from, to) || !c.vacate(c.db(), to, replace) {
		return false, nil
	}
	c.transfer(it, c.db(), to)
	c.arrived(c.db(), to)
	c.changed(from, "rename_from")
	c.changed(to, "rename_to")
	return true, nil
}

// vacate reports whether key is free to be stored, and with replace makes it so.
func (c *Call) vacate(db *database, key []byte, replace bool) bool {
	old := c.findIn(db, key)
	if old != nil && replace {
		db.remove(old)
	}
	return old == nil || replace
}

func moveKey(c *Call) error {
	db, err := c.targetDB(2)
	if err != nil {
		return err
	}
	if db == c.db() {
		return errSameObject
	}
	key := c.Args[1]
	it := c.find(key)
	moved := it != nil && c.vacate(db, key, false)
	if moved {
		c.transfer(it, db, key)
		c.arrived(db, key)
		c.changed(key, "move_from")
		c.changedIn(db, key, "move_to")
	}
	c.Reply.Flag(moved)
	return nil
}
