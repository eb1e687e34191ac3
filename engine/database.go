package engine

import "errors"

func databaseCommands() []Command {
	keyspace, dangerous := []string{"keyspace"}, []string{"keyspace", "dangerous"}
	return []Command{
		{Name: "dbsize", Arity: 1, Flags: ReadOnly | Fast, Categories: keyspace, Run: dbsize,
			Summary: "Counts the keys of the selected database."},
		{Name: "flushdb", Arity: -1, Flags: Write, Categories: dangerous, Run: flushdb,
			Syntax: "[ASYNC|SYNC]", Summary: "Deletes every key of the selected database."},
		{Name: "flushall", Arity: -1, Flags: Write, Categories: dangerous, Run: flushall,
			Syntax: "[ASYNC|SYNC]", Summary: "Deletes every key of every database."},
		{Name: "swapdb", Arity: 3, Flags: Write | Fast, Categories: dangerous, Run: swapdb,
			Syntax: "index1 index2", Summary: "Exchanges the keys of two databases."},
	}
}

func selectCommand() []Command {
	return []Command{{Name: "select", Arity: 2, Flags: Loading | Stale | Fast, Run: selectDB,
		Syntax: "index", Summary: "Chooses the database for this connection."}}
}

func selectDB(c *Call) error {
	db, err := c.targetDB(1)
	if err != nil {
		return err
	}
	c.Session.DB = db.index
	c.Reply.OK()
	return nil
}

func dbsize(c *Call) error {
	c.Reply.Int(int64(c.db().count()))
	return nil
}

func flushdb(c *Call) error { return flushEach(c, c.db()) }

func flushall(c *Call) error { return flushEach(c, c.engine.dbs...) }

// flushEach takes ASYNC and SYNC alike: the collector frees the keys in the background either way.
func flushEach(c *Call, dbs ...*database) error {
	if len(c.Args) > 2 || len(c.Args) == 2 && !c.Is(1, "async") && !c.Is(1, "sync") {
		return ErrSyntax
	}
	for _, db := range dbs {
		c.engine.flush(db)
	}
	c.Propagate(ToLog | ToReplicas)
	c.Reply.OK()
	return nil
}

func swapdb(c *Call) error {
	const badFirst, badSecond Error = "ERR invalid first DB index", "ERR invalid second DB index"
	a, errA := c.dbArg(1, badFirst)
	b, errB := c.dbArg(2, badSecond)
	switch {
	case errors.Is(errA, badFirst), errA != nil && errB == nil:
		return errA
	case errB != nil:
		return errB
	}
	c.engine.swap(a, b)
	c.Propagate(ToLog | ToReplicas)
	c.Reply.OK()
	return nil
}
