package engine

import "iter"

// This file holds what the commands of hashes, sets and sorted sets share. A nil
// collection of these types reads as an empty one, which is how a missing key reads.

// A listShape is how a reply lists members that may come with a score or a value.
type listShape uint8

const (
	namesOnly listShape = iota
	flatPairs
	nestedPairs
)

// shapeFor gives the usual shape: pairs are flat in RESP2 and nested in RESP3.
func (c *Call) shapeFor(paired bool) listShape {
	switch {
	case !paired:
		return namesOnly
	case c.Reply.Resp3():
		return nestedPairs
	}
	return flatPairs
}

// announce starts a list of n members.
func (shape listShape) announce(c *Call, n int) {
	if shape == flatPairs {
		n *= 2
	}
	c.Reply.Array(n)
}

// open comes before each member of the list.
func (shape listShape) open(c *Call) {
	if shape == nestedPairs {
		c.Reply.Array(2)
	}
}

// replyLen is SCARD and ZCARD.
func replyLen[T collection](c *Call) error {
	value, err := findAs[T](c, c.Args[1])
	if err == nil {
		c.Reply.Int(int64(value.Len()))
	}
	return err
}

// removeEach is SREM and ZREM.
func removeEach[T collection](c *Call, event string, remove func(T, []byte) bool) error {
	value, err := findAs[T](c, c.Args[1])
	if err == nil {
		removeFrom(c, value, event, remove)
	}
	return err
}

// removeFrom removes the members that follow the key from its collection, and replies with their number.
func removeFrom[T any](c *Call, value T, event string, remove func(T, []byte) bool) {
	var removed int64
	for _, member := range c.Args[2:] {
		if remove(value, member) {
			removed++
		}
	}
	if removed > 0 {
		c.changed(c.Args[1], event)
	}
	c.Reply.Int(removed)
}

// cardLimit reads the LIMIT of SINTERCARD and ZINTERCARD, where 0 means none.
func (c *Call) cardLimit(i int) (int64, error) {
	return c.atLeast(i, 0, "ERR LIMIT can't be negative")
}

// countUpTo counts what a sequence yields, and stops at a limit other than 0.
func countUpTo[E any](seq iter.Seq[E], limit int64) (count int64) {
	for range seq {
		if count++; count == limit {
			break
		}
	}
	return count
}
