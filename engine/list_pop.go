package engine

import (
	"time"

	"github.com/tandemkv/tandem/engine/internal/list"
)

func listPopCommands() []Command {
	const (
		takes       = Reads | Writes
		waiting     = Write | Blocking
		popsMany    = "numkeys key [key ...] <LEFT|RIGHT> [COUNT count]"
		movesAround = "source destination <LEFT|RIGHT> <LEFT|RIGHT>"
	)
	sourceAndTarget := []KeySpec{keyAt(1, takes), keyAt(2, Writes)}
	keysThenTimeout := []KeySpec{{Access: takes, First: 1, Last: -2, Step: 1}}
	return []Command{
		{Name: "lpop", Arity: -2, Flags: Write | Fast, Keys: firstKey(takes), Run: atEnd(list.Head, lpop),
			Syntax: "key [count]", Summary: "Removes and returns elements at the head of a list."},
		{Name: "rpop", Arity: -2, Flags: Write | Fast, Keys: firstKey(takes), Run: atEnd(list.Tail, lpop),
			Syntax: "key [count]", Summary: "Removes and returns elements at the tail of a list."},
		{Name: "blpop", Arity: -3, Flags: waiting, Keys: keysThenTimeout, Run: atEnd(list.Head, blpop),
			Syntax: "key [key ...] timeout", Summary: "Pops the head of the first list that has one, or waits for one."},
		{Name: "brpop", Arity: -3, Flags: waiting, Keys: keysThenTimeout, Run: atEnd(list.Tail, blpop),
			Syntax: "key [key ...] timeout", Summary: "Pops the tail of the first list that has one, or waits for one."},
		{Name: "lmpop", Arity: -4, Flags: Write, Keys: []KeySpec{{Access: takes, First: 1, Counted: true}}, Run: lmpop,
			Syntax: popsMany, Summary: "Pops elements from the first list that has any."},
		{Name: "blmpop", Arity: -5, Flags: Write | Blocking, Keys: []KeySpec{{Access: takes, First: 2, Counted: true}}, Run: lmpop,
			Syntax: "timeout " + popsMany, Summary: "Pops elements from the first list that has any, or waits for some."},
		{Name: "lmove", Arity: 5, Flags: Write | DenyOOM, Keys: sourceAndTarget, Run: lmove,
			Syntax: movesAround, Summary: "Moves an element from an end of one list to an end of another."},
		{Name: "blmove", Arity: 6, Flags: waiting | DenyOOM, Keys: sourceAndTarget, Run: lmove,
			Syntax: movesAround + " timeout", Summary: "Moves an element from one list to another, or waits for one."},
		{Name: "rpoplpush", Arity: 3, Flags: Write | DenyOOM, Keys: sourceAndTarget, Run: rpoplpush,
			Syntax: "source destination", Summary: "Moves the tail of one list to the head of another."},
		{Name: "brpoplpush", Arity: 4, Flags: waiting | DenyOOM, Keys: sourceAndTarget, Run: rpoplpush,
			Syntax: "source destination timeout", Summary: "Moves the tail of one list to the head of another, or waits for one."},
	}
}

func lpop(c *Call, end list.End) (err error) {
	if len(c.Args) > 3 {
		return c.Command.ArityError()
	}
	var count int64
	counted := len(c.Args) == 3
	if counted {
		if count, err = c.atLeast(2, 0, errNotPositive); err != nil {
			return err
		}
	}
	l, err := c.findList(c.Args[1])
	switch {
	case l == nil && counted:
		c.Reply.NullArray()
	case l == nil:
		c.Reply.Null()
	case counted:
		c.popElements(c.Args[1], l, end, count)
	default:
		c.popElement(c.Args[1], l, end)
	}
	return err
}

func (c *Call) popElement(key []byte, l *list.List, end list.End) {
	c.Reply.Bulk(l.Peek(end, c.spareDigits()))
	l.Drop(end, 1)
	c.changed(key, byEnd(end, "lpop", "rpop"))
}

func (c *Call) popElements(key []byte, l *list.List, end list.End, count int64) (popped int) {
	popped = int(min(count, int64(l.Len())))
	c.replyElements(l, end, 0, popped)
	if popped > 0 {
		l.Drop(end, popped)
		c.changed(key, byEnd(end, "lpop", "rpop"))
	}
	return popped
}

// firstList finds the first of the keys that exists.
func (c *Call) firstList(keys [][]byte) (key []byte, l *list.List, err error) {
	for _, key = range c.candidates(keys) {
		if l, err = c.findList(key); l != nil || err != nil {
			break
		}
	}
	return key, l, err
}

// awaitList reports whether the call now waits for one of the keys. Only a blocking command does.
func (c *Call) awaitList(keys [][]byte, timeout time.Duration) bool {
	return c.Command.Flags&Blocking != 0 && c.await(wait{keys: keys, typeName: "list", timeout: timeout})
}

func blpop(c *Call, end list.End) error {
	last := len(c.Args) - 1
	timeout, err := c.timeoutArg(last)
	if err != nil {
		return err
	}
	key, l, err := c.firstList(c.Args[1:last])
	if l != nil {
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		c.popElement(key, l, end)
		c.effect(word(byEnd(end, "LPOP", "RPOP")), key)
	} else if err == nil && !c.awaitList(c.Args[1:last], timeout) {
		c.Reply.NullArray()
	}
	return err
}

// lmpop is also BLMPOP.
func lmpop(c *Call) error {
	pop, err := c.parseMultiPop("left", "right")
	if err != nil {
		return err
	}
	end := list.Head
	if pop.second {
		end = list.Tail
	}
	key, l, err := c.firstList(pop.keys)
	if l != nil {
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		popped := c.popElements(key, l, end, pop.count)
		c.effect(word(byEnd(end, "LPOP", "RPOP")), key, c.digits(int64(popped)))
	} else if err == nil && !c.awaitList(pop.keys, pop.timeout) {
		c.Reply.NullArray()
	}
	return err
}

func (c *Call) endArg(i int) (list.End, error) {
	switch {
	case c.Is(i, "left"):
		return list.Head, nil
	case c.Is(i, "right"):
		return list.Tail, nil
	}
	return 0, ErrSyntax
}

// lmove is also BLMOVE.
func lmove(c *Call) error {
	from, errFrom := c.endArg(3)
	to, errTo := c.endArg(4)
	if errFrom != nil || errTo != nil {
		return ErrSyntax
	}
	moved, err := moveElement(c, from, to)
	if moved && c.Command.Flags&Blocking != 0 {
		c.effect(word("LMOVE"), c.Args[1], c.Args[2], c.Args[3], c.Args[4])
	}
	return err
}

// rpoplpush is also BRPOPLPUSH.
func rpoplpush(c *Call) error {
	moved, err := moveElement(c, list.Tail, list.Head)
	if moved && c.Command.Flags&Blocking != 0 {
		c.effect(word("RPOPLPUSH"), c.Args[1], c.Args[2])
	}
	return err
}

// moveElement serves the four moves. The blocking ones end with their timeout.
func moveElement(c *Call, from, to list.End) (moved bool, err error) {
	var timeout time.Duration
	if c.Command.Flags&Blocking != 0 {
		if timeout, err = c.timeoutArg(len(c.Args) - 1); err != nil {
			return false, err
		}
	}
	source, err := c.findList(c.Args[1])
	if source == nil {
		if err == nil && !c.awaitList(c.Args[1:2], timeout) {
			c.Reply.Null()
		}
		return false, err
	}
	target, err := findOrNew(c, c.Args[2], list.New)
	if err != nil {
		return false, err
	}
	element := source.Peek(from, c.spareDigits())
	c.Reply.Bulk(element)
	if target == source {
		kept := append(make([]byte, 0, 256), element...) // the view doesn't outlive a change
		source.Drop(from, 1)
		target.Push(to, kept)
	} else {
		target.Push(to, element)
		source.Drop(from, 1)
	}
	c.changed(c.Args[2], byEnd(to, "lpush", "rpush"))
	c.changed(c.Args[1], byEnd(from, "lpop", "rpop"))
	return true, nil
}
