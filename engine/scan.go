package engine

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/engine/internal/glob"
	"github.com/tandemkv/tandem/engine/internal/hash"
	sets "github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

func (e *Engine) registerScanCommands() {
	const syntax = "cursor [MATCH pattern] [COUNT count]"
	e.Register("generic", []Command{{Name: "scan", Arity: -2, Flags: ReadOnly, Run: scan,
		Syntax: syntax + " [TYPE type]", Summary: "Returns the next few keys of a walk through the database."}})
	e.Register("hash", []Command{{Name: "hscan", Arity: -3, Flags: ReadOnly, Keys: firstKey(Reads), Run: hscan,
		Syntax: "key " + syntax + " [NOVALUES]", Summary: "Returns the next few fields and values of a walk through a hash."}})
	e.Register("set", []Command{{Name: "sscan", Arity: -3, Flags: ReadOnly, Keys: firstKey(Reads), Run: sscan,
		Syntax: "key " + syntax, Summary: "Returns the next few members of a walk through a set."}})
	e.Register("sorted-set", []Command{{Name: "zscan", Arity: -3, Flags: ReadOnly, Keys: firstKey(Reads), Run: zscan,
		Syntax: "key " + syntax, Summary: "Returns the next few members and scores of a walk through a sorted set."}})
}

const (
	defaultScanCount = 10
	// scanStepsPerEntry bounds the work of one call in a sparse table.
	scanStepsPerEntry = 10
)

// A scanRequest holds the arguments of SCAN or one of its kin.
type scanRequest struct {
	cursor  uint64
	count   int64
	pattern string
	// typeName is nil unless SCAN is given TYPE.
	typeName  *[]byte
	namesOnly bool
}

// parseCursor takes what C's strtoul does, as Redis does: a sign, or nothing for zero.
func (r *scanRequest) parseCursor(arg []byte) error {
	digits := text.String(clip(arg, len(arg)))
	if digits == "" {
		return nil
	}
	digits, negative := strings.CutPrefix(digits, "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	cursor, err := strconv.ParseUint(digits, 10, 64)
	if err != nil {
		return Error("ERR invalid cursor")
	}
	if r.cursor = cursor; negative {
		r.cursor = -cursor
	}
	return nil
}

// parseOptions reads the arguments from position i on.
func (r *scanRequest) parseOptions(c *Call, i int) (err error) {
	r.count, r.pattern = defaultScanCount, "*"
	for ; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case c.Command.Name == "hscan" && c.Is(i, "novalues"):
			r.namesOnly = true
			i-- // it has no value
		case i+1 == len(c.Args):
			err = ErrSyntax
		case c.Is(i, "count"):
			if r.count, err = c.Int(i + 1); err == nil && r.count < 1 {
				err = ErrSyntax
			}
		case c.Is(i, "match"):
			r.pattern = text.String(c.Args[i+1])
		case c.Command.Name == "scan" && c.Is(i, "type"):
			r.typeName = &c.Args[i+1]
		default:
			err = ErrSyntax
		}
	}
	return err
}

// advanceScan moves the cursor past about count entries, and returns those whose names match.
func advanceScan[E any](r *scanRequest, step func(uint64, func(E)) uint64, name func(E) string) (matches []E) {
	var seen int64
	visit := func(e E) {
		seen++
		if r.pattern == "*" || glob.Match(r.pattern, name(e)) {
			matches = append(matches, e)
		}
	}
	for steps := int64(0); seen < r.count && steps/scanStepsPerEntry < r.count; steps++ {
		if r.cursor = step(r.cursor, visit); r.cursor == 0 {
			break
		}
	}
	return matches
}

// startScanReply leaves n strings for the caller to write.
func startScanReply(c *Call, cursor uint64, n int) {
	c.Reply.Array(2)
	c.Reply.Bulk(c.digits(int64(cursor)))
	c.Reply.Array(n)
}

func scan(c *Call) error {
	var request scanRequest
	if err := request.parseCursor(c.Args[1]); err != nil {
		return err
	}
	if err := request.parseOptions(c, 2); err != nil {
		return err
	}
	db := c.db()
	items := slices.DeleteFunc(advanceScan(&request, db.scan, (*item).Key), func(it *item) bool {
		return c.reap(db, it) || request.typeName != nil && !text.Is(*request.typeName, it.typeName())
	})
	startScanReply(c, request.cursor, len(items))
	for _, it := range items {
		c.Reply.BulkString(it.Key())
	}
	return nil
}

type scannable[E any] interface {
	collection
	Scan(cursor uint64, visit func(E)) uint64
}

// scanCollection is HSCAN, SSCAN and ZSCAN. An entry is its name, and what writeValue adds if that is set.
func scanCollection[T scannable[E], E any](c *Call, find func(*Call, []byte) (T, error), name func(E) string, writeValue func(T, E)) error {
	request := scanRequest{namesOnly: writeValue == nil}
	if err := request.parseCursor(c.Args[2]); err != nil {
		return err
	}
	value, err := find(c, c.Args[1])
	if err != nil {
		return err
	}
	if value.Len() == 0 {
		startScanReply(c, 0, 0) // Redis doesn't look at the options of a missing key
		return nil
	}
	if err := request.parseOptions(c, 3); err != nil {
		return err
	}
	entries := advanceScan(&request, value.Scan, name)
	width := 2
	if request.namesOnly {
		width = 1
	}
	startScanReply(c, request.cursor, width*len(entries))
	for _, e := range entries {
		if c.Reply.BulkString(name(e)); !request.namesOnly {
			writeValue(value, e)
		}
	}
	return nil
}

func hscan(c *Call) error {
	find := func(c *Call, key []byte) (liveHash, error) { return c.hashIn(c.find(key)) }
	return scanCollection(c, find, fieldName, func(_ liveHash, e hash.Entry) { c.Reply.Bulk(e.Value) })
}

func sscan(c *Call) error {
	return scanCollection(c, findAs[*sets.Set], memberName, nil)
}

func zscan(c *Call) error {
	var score []byte
	return scanCollection(c, findAs[*zset.Set], scoredName, func(z *zset.Set, e zset.Entry) {
		// Redis's compact encoding holds whole scores as integers, and shows them without an exponent.
		if z.Compact() && e.Score == math.Trunc(e.Score) && math.Abs(e.Score) <= 1<<62 {
			score = strconv.AppendInt(score[:0], int64(e.Score), 10)
		} else {
			score = text.AppendFloat(score[:0], e.Score)
		}
		c.Reply.Bulk(score)
	})
}
