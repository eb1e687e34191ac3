package engine

import (
	"math"
	"strconv"
)

// debugToolCommands are the subcommands of DEBUG with which test suites set a scene.
func debugToolCommands() []Command {
	const flags = Admin | NoScript | Loading | Stale
	return []Command{{Name: "debug", Subcommands: []Command{
		{Name: "populate", Arity: -3, Flags: Admin | NoScript | Write | DenyOOM, Run: debugPopulate,
			Syntax: "count [prefix [size]]", Summary: "Creates those of the strings key:0, key:1 and so on that don't exist, with values cut or padded to a size."},
		{Name: "error", Arity: 3, Flags: flags, Run: func(c *Call) error { return Error(c.Args[2]) },
			Syntax: "text", Summary: "Answers with an error that has the given text."},
	}}}
}

// debugPopulate is a write like any other. In Redis its keys reach neither the log nor the replicas.
func debugPopulate(c *Call) error {
	if len(c.Args) > 5 {
		return c.SubcommandSyntaxError()
	}
	count, err := c.atLeast(2, 0, errNotPositive)
	prefix, size := word("key"), int64(0)
	if len(c.Args) > 3 {
		prefix = c.Args[3]
	}
	if len(c.Args) > 4 && err == nil {
		size, err = c.atLeast(4, 0, errNotPositive)
	}
	// Nothing can stop the command halfway, so a slip of the finger mustn't take all memory.
	const mostBytes, keyOverhead = math.MaxUint32, 64
	switch {
	case err != nil:
		return err
	case size > int64(c.maxString()):
		return errStringTooLong
	case count > mostBytes/(size+int64(len(prefix))+keyOverhead):
		return Error("ERR DEBUG POPULATE makes at most 4 GiB at a time")
	}
	var key, value []byte
	for n := range count {
		key = strconv.AppendInt(append(append(key[:0], prefix...), ':'), n, 10)
		if c.peek(key) != nil {
			continue
		}
		if value = strconv.AppendInt(append(value[:0], "value:"...), n, 10); size > 0 {
			value = append(value, make([]byte, max(int(size)-len(value), 0))...)[:size]
		}
		c.storeString(nil, key, value)
		c.effect(word("SET"), key, value)
	}
	c.Reply.OK()
	return nil
}
