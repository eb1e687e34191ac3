package engine

import (
	"fmt"

	"github.com/tandemkv/tandem/engine/internal/hash"
)

// lastFieldInstant is the latest Unix millisecond that a client may give a field, as in Redis.
const lastFieldInstant = 1<<46 - 1

const (
	errFieldsMissing  Error = "ERR Mandatory argument FIELDS is missing or not at the right position"
	errFieldCount     Error = "ERR The `numfields` parameter must match the number of arguments"
	errFieldsNotCount Error = "ERR Number of fields must be a positive integer"
)

// A fieldSyntax describes the arguments of a command that takes "FIELDS numfields field ...",
// and any options before or after that.
type fieldSyntax struct {
	// width is the number of arguments for each field.
	width int
	// option, if set, reads the option at argument i and returns how many arguments it has, or 0 if it knows none such.
	option func(i int) (int, error)
	// notCount is the refusal of a bad numfields.
	notCount Error
}

// parse reads the arguments from position i on, and returns those after numfields.
func (s fieldSyntax) parse(c *Call, i int) (fields [][]byte, err error) {
	for taken := 0; i < len(c.Args); i += taken {
		if taken = 0; fields == nil && c.Is(i, "fields") && i+1 < len(c.Args) {
			fields, err = s.fields(c, i+1)
			taken = 2 + len(fields)
		} else if s.option != nil {
			taken, err = s.option(i)
		}
		if err != nil {
			return nil, err
		} else if taken == 0 {
			break
		}
	}
	switch {
	case fields != nil && i == len(c.Args):
		return fields, nil
	case c.Session.Replays:
		return nil, ErrSyntax // an option of another server, which must stop the replay
	case fields != nil:
		return nil, s.miscounted(c)
	case s.width == 2 && i < len(c.Args):
		return nil, fmt.Errorf("unknown argument: %s", clip(c.Args[i], echoLimit))
	}
	return nil, errFieldsMissing
}

func (s fieldSyntax) fields(c *Call, countAt int) ([][]byte, error) {
	count, err := c.atLeast(countAt, 1, s.notCount)
	if err != nil {
		return nil, err
	}
	rest := c.Args[countAt+1:]
	if count > int64(len(rest)/s.width) {
		return nil, s.miscounted(c)
	}
	return rest[:int(count)*s.width], nil
}

func (s fieldSyntax) miscounted(c *Call) error {
	if s.width == 2 {
		return c.Command.ArityError()
	}
	return errFieldCount
}

// fieldInstant reads argument i as the Unix millisecond at which fields expire.
func (c *Call) fieldInstant(i int, form timeForm) (int64, error) {
	if n, err := c.Int(i); err == nil && n < 0 {
		return 0, Error("ERR invalid expire time, must be >= 0")
	}
	at, err := c.instantArg(i, form, 0)
	if err == nil && at > lastFieldInstant && !c.Session.Replays { // Valkey has no such bound
		return 0, fmt.Errorf("invalid expire time in '%s' command", c.Command.Name)
	}
	return min(max(at, 1), hash.LastInstant), err
}

// A fieldTTL is what the options of HGETEX or HSETEX say of expiry.
type fieldTTL struct {
	// at is 0 unless an instant is given, and worded tells of PERSIST or KEEPTTL.
	at     int64
	worded bool
}

// option is a fieldSyntax's, where word is the one option without a time.
func (t *fieldTTL) option(c *Call, i int, word string, twice Error) (taken int, err error) {
	switch form := timeFormNamed(c.Args[i]); {
	case form == 0 && !c.Is(i, word):
		return 0, nil
	case *t != fieldTTL{}:
		return 0, twice
	case form == 0:
		t.worded = true
		return 1, nil
	case i+1 == len(c.Args):
		return 0, Error("ERR missing expire time")
	default:
		t.at, err = c.fieldInstant(i+1, form)
		return 2, err
	}
}
