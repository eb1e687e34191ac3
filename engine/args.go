package engine

import (
	"math"
	"slices"
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// Is reports whether argument i is the given lower-case word, in any letter case.
func (c *Call) Is(i int, word string) bool { return text.Is(c.Args[i], word) }

// Int reads argument i as an integer.
func (c *Call) Int(i int) (int64, error) {
	n, ok := text.ParseInt(c.Args[i])
	if !ok {
		return 0, ErrNotInteger
	}
	return n, nil
}

// float reads argument i as a number that may be infinite, but not NaN.
func (c *Call) float(i int) (float64, error) {
	f, ok := text.ParseFloat(c.Args[i])
	if !ok {
		return 0, errNotFloat
	}
	return f, nil
}

// atLeast reads argument i as an integer no less than least, and gives refusal for anything else.
func (c *Call) atLeast(i int, least int64, refusal Error) (int64, error) {
	n, ok := text.ParseInt(c.Args[i])
	if !ok || n < least {
		return 0, refusal
	}
	return n, nil
}

// dbArg reads argument i as the number of a database, and gives notNumber if it is no 32-bit integer.
func (c *Call) dbArg(i int, notNumber Error) (*database, error) {
	n, ok := text.ParseInt(c.Args[i])
	if !ok || n < math.MinInt32 || n > math.MaxInt32 {
		return nil, notNumber
	}
	if n < 0 || n >= int64(len(c.engine.dbs)) {
		return nil, errNoSuchDB
	}
	return c.engine.dbs[n], nil
}

// targetDB is dbArg with the errors of SELECT, MOVE and COPY.
func (c *Call) targetDB(i int) (*database, error) {
	if _, err := c.Int(i); err != nil {
		return nil, err
	}
	return c.dbArg(i, "ERR value is out of range, value must between -2147483648 and 2147483647")
}

// word gives a constant as an argument of an effect.
func word(s string) []byte { return text.Bytes(s) }

// digits spells n in memory that is good until the command ends.
func (c *Call) digits(n int64) []byte {
	e := c.engine
	start := len(e.scratch)
	e.scratch = strconv.AppendInt(e.scratch, n, 10)
	return e.scratch[start:len(e.scratch):len(e.scratch)]
}

// spareDigits returns room for a collection to spell integers in, which is good until the scratch is next used.
func (c *Call) spareDigits() []byte {
	e := c.engine
	e.scratch = slices.Grow(e.scratch, 32*pack.MaxDigits)
	return e.scratch[len(e.scratch):]
}
