package migration

import (
	"bytes"
	"math"
	"time"

	"github.com/tandemkv/tandem/engine"
)

const (
	// keyAt is the place of a lone key, which is left empty when KEYS follows.
	keyAt, dbAt, timeoutAt, optionsAt = 3, 4, 5, 6

	errTwoKinds engine.Error = "ERR When using MIGRATE KEYS option, the key argument must be set to the empty string"
)

// An order is a call of MIGRATE. Its bytes are views of the arguments.
type order struct {
	options
	host, port string
	db         int64
	// timeout is the longest that the target may make no progress.
	timeout time.Duration
	keys    [][]byte
}

type options struct {
	copy, replace bool
	// auth holds the arguments of AUTH, or is nil.
	auth [][]byte
	// listAt is the place after the word KEYS, or 0.
	listAt int
}

// parseOptions serves both the command and its key specs, so ACLs judge the very keys that would move.
func parseOptions(args [][]byte) (o options, err error) {
	for i := optionsAt; i < len(args) && o.listAt == 0; i++ {
		is := func(word string) bool { return len(args[i]) == len(word) && bytes.EqualFold(args[i], []byte(word)) }
		switch {
		case is("copy"):
			o.copy = true
		case is("replace"):
			o.replace = true
		case is("auth") && i+1 < len(args):
			o.auth, i = args[i+1:i+2], i+1
		case is("auth2") && i+2 < len(args):
			o.auth, i = args[i+1:i+3], i+2
		case !is("keys"):
			return o, engine.ErrSyntax
		case len(args[keyAt]) > 0:
			return o, errTwoKinds
		default:
			o.listAt = i + 1
		}
	}
	return o, nil
}

func parseOrder(call *engine.Call) (o order, err error) {
	args := call.Args
	if o.options, err = parseOptions(args); err != nil {
		return o, err
	}
	if o.db, err = call.Int(dbAt); err != nil {
		return o, err
	}
	millis, err := call.Int(timeoutAt)
	if o.timeout = time.Second; millis > 0 {
		o.timeout = time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	}
	if o.host, o.port, o.keys = string(args[1]), string(args[2]), args[keyAt:keyAt+1]; o.listAt > 0 {
		o.keys = args[o.listAt:]
	}
	return o, err
}

func keySpecs() []engine.KeySpec {
	lone := func(args [][]byte) []int {
		if o, _ := parseOptions(args); o.listAt > 0 || len(args) <= keyAt {
			return nil
		}
		return []int{keyAt}
	}
	listed := func(args [][]byte) (places []int) {
		o, _ := parseOptions(args)
		for i := o.listAt; 0 < i && i < len(args); i++ {
			places = append(places, i)
		}
		return places
	}
	const moves = engine.Reads | engine.Writes
	return []engine.KeySpec{{Access: moves, First: keyAt, Last: keyAt, Step: 1, Find: lone}, {Access: moves, Find: listed}}
}
