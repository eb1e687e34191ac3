package engine

import (
	"fmt"

	"github.com/tandemkv/tandem/engine/internal/hll"
)

const (
	errNotSketch     Error = "WRONGTYPE Key is not a valid HyperLogLog string value."
	errCorruptSketch Error = "INVALIDOBJ Corrupted HLL object detected"
)

func hyperLogLogCommands() []Command {
	mergeKeys := []KeySpec{keyAt(1, Reads|Writes), {Access: Reads, First: 2, Last: -1, Step: 1}}
	return []Command{
		{Name: "pfadd", Arity: -2, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), Run: pfadd,
			Syntax: "key [element [element ...]]", Summary: "Adds elements to a HyperLogLog, and tells whether that changed it."},
		{Name: "pfcount", Arity: -2, Flags: ReadOnly | MayReplicate, Keys: allKeys(Reads), Run: pfcount,
			Syntax: "key [key ...]", Summary: "Estimates how many different elements some HyperLogLogs hold between them."},
		{Name: "pfmerge", Arity: -2, Flags: Write | DenyOOM, Keys: mergeKeys, Run: pfmerge,
			Syntax: "destkey [sourcekey [sourcekey ...]]", Summary: "Adds the elements of some HyperLogLogs to another."},
		{Name: "pfdebug", Arity: 3, Flags: Write | DenyOOM | Admin, Keys: []KeySpec{keyAt(2, Reads)}, Run: pfdebug,
			Syntax: "<GETREG|DECODE|ENCODING|TODENSE> key", Summary: "Shows the inside of a HyperLogLog. GETREG and TODENSE make it dense."},
		{Name: "pfselftest", Arity: 1, Flags: Admin, Run: pfselftest,
			Summary: "Checks that both encodings of a HyperLogLog count well."},
	}
}

// sketchOf returns the bytes of what find gave, or nil for a missing key.
func sketchOf(it *item) (hll.Sketch, error) {
	switch {
	case it == nil:
		return nil, nil
	case !it.isString():
		return nil, errWrongType
	case !hll.Sketch(it.bytes()).Valid():
		return nil, errNotSketch
	}
	return it.bytes(), nil
}

// editSketch is sketchOf for a command that ends with storeSketch. A sparse sketch is copied,
// since it can prove corrupt halfway through, and an empty one stands for a missing key.
func editSketch(it *item) (hll.Sketch, error) {
	s, err := sketchOf(it)
	switch {
	case err != nil:
	case s == nil:
		s = hll.New()
	case !s.Dense():
		s = append(make(hll.Sketch, 0, len(s)+16), s...) // with room for a few more runs
	}
	return s, err
}

func (c *Call) storeSketch(old *item, key []byte, s hll.Sketch, event string) {
	if old == nil || !hll.Sketch(old.bytes()).Dense() {
		c.db().putString(old, key, s)
	}
	c.changed(key, event)
}

func pfadd(c *Call) error {
	it := c.find(c.Args[1])
	s, err := editSketch(it)
	if err != nil {
		return err
	}
	changed := it == nil
	for _, element := range c.Args[2:] {
		raised, err := s.Add(element, c.engine.MaxSparseSketch)
		if err != nil {
			return errCorruptSketch
		}
		changed = changed || raised
	}
	if changed {
		s.Invalidate()
		c.storeSketch(it, c.Args[1], s, "pfadd")
	}
	c.Reply.Flag(changed)
	return nil
}

// unite puts the sketches of all the call's arguments in u, and reports whether any is dense.
func unite(c *Call, u *hll.Union) (dense bool, err error) {
	for _, key := range c.Args[1:] {
		s, err := sketchOf(c.read(key))
		switch {
		case err != nil:
			return false, err
		case s == nil:
		case u.Include(s) != nil:
			return false, errCorruptSketch
		default:
			dense = dense || s.Dense()
		}
	}
	return dense, nil
}

func pfcount(c *Call) error {
	if len(c.Args) > 2 {
		u := new(hll.Union)
		if _, err := unite(c, u); err != nil {
			return err
		}
		c.Reply.Int(u.Estimate())
		return nil
	}
	it := c.find(c.Args[1])
	s, err := sketchOf(it)
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	estimate, fresh := s.Cached()
	if !fresh {
		if estimate, err = s.Estimate(); err != nil {
			return errCorruptSketch
		}
		cacheEstimate(c, it, estimate)
	}
	c.Reply.Int(estimate)
	return nil
}

// cacheEstimate changes the string, so it is logged. But it isn't among the session's
// Effects: to its client PFCOUNT is a read, which is answered even when the log has failed.
func cacheEstimate(c *Call, it *item, estimate int64) {
	c.db().preserve(it)
	hll.Sketch(it.bytes()).Cache(estimate)
	c.changed(c.Args[1], "")
	c.rewritten = true
	c.record(ToLog|ToReplicas, c.Args)
}

func pfmerge(c *Call) error {
	u := new(hll.Union)
	dense, err := unite(c, u)
	if err != nil {
		return err
	}
	it := c.find(c.Args[1])
	s, err := editSketch(it)
	if err != nil {
		return err
	}
	if dense && s.Densify() != nil || s.Absorb(u, c.engine.MaxSparseSketch) != nil {
		return errCorruptSketch
	}
	s.Invalidate()
	c.storeSketch(it, c.Args[1], s, "pfadd")
	c.Reply.OK()
	return nil
}

func pfdebug(c *Call) error {
	it := c.find(c.Args[2])
	s, err := sketchOf(it)
	switch {
	case err != nil:
		return err
	case s == nil:
		return Error("ERR The specified key does not exist")
	case c.Is(1, "getreg"), c.Is(1, "todense"):
		return debugDense(c, it, s)
	case c.Is(1, "encoding") && s.Dense():
		c.Reply.Status("dense")
	case c.Is(1, "encoding"):
		c.Reply.Status("sparse")
	case !c.Is(1, "decode"):
		return Error(fmt.Sprintf("ERR Unknown PFDEBUG subcommand '%s'", clip(c.Args[1], echoLimit)))
	case s.Dense():
		return Error("ERR HLL encoding is not sparse")
	default:
		runs, err := s.Runs()
		if err != nil {
			return errCorruptSketch
		}
		c.Reply.BulkString(runs)
	}
	return nil
}

func debugDense(c *Call, it *item, s hll.Sketch) error {
	wasSparse, u := !s.Dense(), new(hll.Union)
	if s.Densify() != nil || u.Include(s) != nil {
		return errCorruptSketch
	}
	if wasSparse {
		c.storeSketch(it, c.Args[2], s, "")
	}
	if c.Is(1, "todense") {
		c.Reply.Flag(wasSparse)
		return nil
	}
	c.Reply.Array(len(u))
	for _, rank := range u {
		c.Reply.Int(int64(rank))
	}
	return nil
}

func pfselftest(c *Call) error {
	if err := hll.SelfTest(c.engine.MaxSparseSketch); err != nil {
		return Error("TESTFAILED " + err.Error())
	}
	c.Reply.OK()
	return nil
}
