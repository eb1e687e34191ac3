package engine

import (
	"bytes"
	"fmt"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

func copyCommand() []Command {
	return []Command{{Name: "copy", Arity: -3, Flags: Write | DenyOOM, Keys: []KeySpec{keyAt(1, Reads), keyAt(2, Writes)}, Run: copyKey,
		Syntax: "source destination [DB destination-db] [REPLACE]", Summary: "Copies a key's value and expiry to another key."}}
}

func parseCopyOptions(c *Call) (db *database, replace bool, err error) {
	db = c.db()
	for i := 3; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "replace"):
			replace = true
		case c.Is(i, "db") && i+1 < len(c.Args):
			i++
			db, err = c.targetDB(i)
		default:
			err = ErrSyntax
		}
	}
	return db, replace, err
}

func copyKey(c *Call) error {
	db, replace, err := parseCopyOptions(c)
	if err != nil {
		return err
	}
	from, to := c.Args[1], c.Args[2]
	if db == c.db() && bytes.Equal(from, to) {
		return errSameObject
	}
	it := c.read(from)
	copied := it != nil && c.vacate(db, to, replace)
	if copied {
		db.setExpiry(db.putCopy(to, it), it.expireAt)
		c.changedIn(db, to, "copy_to")
	}
	c.Reply.Flag(copied)
	return nil
}

// putCopy stores a copy of an item's value under a free key.
func (db *database) putCopy(key []byte, it *item) *item {
	if it.isString() {
		return db.putString(nil, key, it.bytes())
	}
	return db.putCollection(nil, key, cloneCollection(it.collection()))
}

// cloneCollection needs a case for each type, since each Clone returns its own.
func cloneCollection(value collection) collection {
	switch value := value.(type) {
	case *hash.Hash:
		return value.Clone()
	case *hash.Timed:
		return value.Clone()
	case *list.List:
		return value.Clone()
	case *set.Set:
		return value.Clone()
	case *stream.Stream:
		return value.Clone()
	case *zset.Set:
		return value.Clone()
	}
	panic(fmt.Sprintf("engine: no way to clone a %T", value))
}
