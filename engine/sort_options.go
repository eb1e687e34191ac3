package engine

import (
	"bytes"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errSortByDenied  Error = "ERR BY option of SORT denied due to insufficient ACL permissions."
	errSortGetDenied Error = "ERR GET option of SORT denied due to insufficient ACL permissions."
)

type sortOptions struct {
	descending, alpha bool
	// unsorted is set by a BY pattern without a star.
	unsorted      bool
	offset, count int64
	by            *sortPattern
	gets          []*sortPattern
	// storeAt is the position of the destination key, or 0.
	storeAt int
}

func parseSortOptions(c *Call) (o sortOptions, err error) {
	o.count = -1
	for i := 2; i < len(c.Args) && err == nil; i++ {
		switch left := len(c.Args) - i - 1; {
		case c.Is(i, "asc"), c.Is(i, "desc"):
			o.descending = c.Is(i, "desc")
		case c.Is(i, "alpha"):
			o.alpha = true
		case c.Is(i, "limit") && left >= 2:
			if o.offset, err = c.Int(i + 1); err == nil {
				o.count, err = c.Int(i + 2)
			}
			i += 2
		case c.Is(i, "store") && left >= 1 && c.Command.Flags&Write != 0:
			i++
			o.storeAt = i
		case c.Is(i, "by") && left >= 1:
			i++
			if o.by = parseSortPattern(c.Args[i]); !o.by.starred {
				o.unsorted = true
			} else if !c.readsAllKeys() {
				err = errSortByDenied
			}
		case c.Is(i, "get") && left >= 1:
			i++
			if o.gets = append(o.gets, parseSortPattern(c.Args[i])); !c.readsAllKeys() {
				err = errSortGetDenied
			}
		default:
			err = ErrSyntax
		}
	}
	return o, err
}

// readsAllKeys reports whether the call may read keys that its arguments don't name.
func (c *Call) readsAllKeys() bool {
	allows := c.engine.options.ReadsAllKeys
	return allows == nil || allows(c)
}

// sortDestination finds the key that SORT would store to, skipping what other options take.
func sortDestination(args [][]byte) (positions []int) {
	for i := 2; i+1 < len(args); i++ {
		switch {
		case text.Is(args[i], "limit"):
			i += 2
		case text.Is(args[i], "by"), text.Is(args[i], "get"):
			i++
		case text.Is(args[i], "store"):
			i++
			positions = []int{i}
		}
	}
	return positions
}

// window returns the part of n sorted elements that LIMIT asks for.
func (o *sortOptions) window(n int) (from, to int) {
	from = int(min(max(o.offset, 0), int64(n)))
	if o.count < 0 {
		return from, n
	}
	return from, from + int(min(o.count, int64(n-from)))
}

// A sortPattern names a string, or with "->" a hash's field, for each element.
type sortPattern struct {
	// itself is the pattern "#". Any other without a star names nothing.
	itself, starred       bool
	prefix, suffix, field []byte
	key                   []byte // reused from one element to the next
}

func parseSortPattern(arg []byte) *sortPattern {
	p := &sortPattern{itself: string(arg) == "#"}
	p.prefix, p.suffix, p.starred = bytes.Cut(arg, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// lookUp returns a view of the value that the pattern names for an element.
func (p *sortPattern) lookUp(c *Call, element []byte) (value []byte, found bool) {
	if p.itself {
		return element, true
	}
	if !p.starred {
		return nil, false
	}
	p.key = append(append(append(p.key[:0], p.prefix...), element...), p.suffix...)
	switch it := c.read(p.key); {
	case it == nil:
	case p.field != nil:
		if h, err := c.hashIn(it); err == nil {
			return h.Get(p.field, nil)
		}
	case it.isString():
		return it.bytes(), true
	}
	return nil, false
}
