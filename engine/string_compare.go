package engine

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"

	"github.com/zeebo/xxh3"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errDigestLength     Error = "ERR must be exactly 16 hexadecimal characters"
	errDelexCondition   Error = "ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE"
	errDelexNeedsString Error = "ERR Key should be of string type if conditions are specified"
)

// stringCompareCommands are newer than Redis 7.0, so their effects are spelled as DEL.
func stringCompareCommands() []Command {
	delexKey := []KeySpec{{Access: Reads | Writes, AccessFor: delexAccess, First: 1, Last: 1, Step: 1}}
	return []Command{
		{Name: "digest", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(Reads), Run: digestString,
			Syntax: "key", Summary: "Returns the XXH3 hash of a string, for use with IFDEQ and IFDNE."},
		{Name: "delex", Arity: -2, Flags: Write | Fast, Keys: delexKey, Run: delex,
			Syntax:  "key [IFEQ ifeq-value|IFNE ifne-value|IFDEQ ifdeq-digest|IFDNE ifdne-digest]",
			Summary: "Deletes a key if its string, or that string's digest, passes a comparison."},
		{Name: "delifeq", Arity: 3, Flags: Write | Fast, Keys: firstKey(Reads | Writes), Run: delifeq,
			Syntax: "key value", Summary: "Deletes a key if it holds the given string."},
	}
}

type conditionKind uint8

const (
	unconditional conditionKind = iota
	ifMissing
	ifPresent
	ifEqual
	ifUnequal
	ifDigestEqual
	ifDigestUnequal
)

func conditionNamed(name []byte) conditionKind {
	for i, known := range [...]string{"nx", "xx", "ifeq", "ifne", "ifdeq", "ifdne"} {
		if text.Is(name, known) {
			return ifMissing + conditionKind(i)
		}
	}
	return unconditional
}

// A condition is what a key must satisfy for SET, DELEX or EXEC to go ahead.
type condition struct {
	kind    conditionKind
	operand []byte
}

// compares reports whether the condition looks at the value, and so has an operand.
func (cond condition) compares() bool { return cond.kind >= ifEqual }

// take reads the condition at args[i] and returns its width, or 0 for a word that
// is unknown, incomplete or at odds with an earlier one.
func (cond *condition) take(args [][]byte, i int) int {
	next := condition{kind: conditionNamed(args[i])}
	switch {
	case next.kind == unconditional, cond.kind != unconditional && cond.kind != next.kind:
		return 0
	case !next.compares():
		*cond = next
		return 1
	case i+1 == len(args):
		return 0
	}
	*cond = condition{next.kind, args[i+1]}
	return 2
}

// holds tests what find gave. A missing key is unequal to everything.
func (cond condition) holds(it *item) (bool, error) {
	switch {
	case !cond.compares():
		return cond.kind == unconditional || (it == nil) == (cond.kind == ifMissing), nil
	case it == nil:
		return cond.kind == ifUnequal || cond.kind == ifDigestUnequal, nil
	case !it.isString():
		return false, errWrongType
	case cond.kind == ifEqual || cond.kind == ifUnequal:
		return bytes.Equal(it.bytes(), cond.operand) == (cond.kind == ifEqual), nil
	case len(cond.operand) != digestLength:
		return false, errDigestLength
	}
	digest := digestOf(it.bytes())
	return text.Is(cond.operand, text.String(digest[:])) == (cond.kind == ifDigestEqual), nil
}

const digestLength = 16

func digestOf(value []byte) (digest [digestLength]byte) {
	var hash [8]byte
	binary.BigEndian.PutUint64(hash[:], xxh3.Hash(value))
	hex.Encode(digest[:], hash[:])
	return digest
}

func digestString(c *Call) error {
	it, err := c.findString(c.Args[1])
	if err != nil {
		return err
	}
	if it == nil {
		c.Reply.Null()
		return nil
	}
	digest := digestOf(it.bytes())
	c.Reply.Bulk(digest[:])
	return nil
}

func delexAccess(args [][]byte) Access {
	if len(args) > 2 {
		return Reads | Writes
	}
	return Writes
}

func delex(c *Call) error {
	if len(c.Args) != 2 && len(c.Args) != 4 {
		return c.Command.ArityError()
	}
	it := c.find(c.Args[1])
	var cond condition
	if len(c.Args) == 4 && it != nil {
		if !it.isString() {
			return errDelexNeedsString
		}
		if cond.take(c.Args, 2) != 2 {
			return errDelexCondition
		}
	}
	return deleteIf(c, it, cond)
}

func delifeq(c *Call) error { return deleteIf(c, c.find(c.Args[1]), condition{ifEqual, c.Args[2]}) }

func deleteIf(c *Call, it *item, cond condition) error {
	holds, err := cond.holds(it)
	if err != nil {
		return err
	}
	deleted := holds && it != nil
	if deleted {
		c.deleteAsDel(it, c.Args[1])
	}
	c.Reply.Flag(deleted)
	return nil
}
