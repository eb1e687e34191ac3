package engine

import (
	"iter"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// Access is the permission that a command needs on a key. A command that reveals
// only a key's existence, type or length needs neither.
type Access uint8

const (
	// Reads means that the stored data is returned or copied.
	Reads Access = 1 << iota
	// Writes means that the key may be created, changed or deleted.
	Writes
)

// A KeySpec locates some of a command's keys among its arguments.
type KeySpec struct {
	Access Access
	// AccessFor, if set, gives the part of Access that one call needs, as for SET with and without GET.
	AccessFor func(args [][]byte) Access
	// First, Last and Step give a range of positions. A negative Last counts from the end.
	First, Last, Step int
	// Counted means that position First holds the number of keys that follow it, Step apart.
	Counted bool
	// Find, if set, gives the positions for a command whose keys follow a keyword. A range beside it is only shown by COMMAND.
	Find func(args [][]byte) []int
	// Channels means that the arguments are shard channels, which a proxy routes like keys. KeysIn skips them.
	Channels bool
}

// keyAt specifies the one key at a position.
func keyAt(position int, access Access) KeySpec {
	return KeySpec{Access: access, First: position, Last: position, Step: 1}
}

// firstKey specifies a command whose only key is its first argument.
func firstKey(access Access) []KeySpec { return []KeySpec{keyAt(1, access)} }

// allKeys specifies a command whose arguments are all keys.
func allKeys(access Access) []KeySpec {
	return []KeySpec{{Access: access, First: 1, Last: -1, Step: 1}}
}

// KeysIn yields the keys among args, with the access that each needs.
// Malformed arguments yield fewer keys; the command itself refuses them.
func (cmd *Command) KeysIn(args [][]byte) iter.Seq2[[]byte, Access] {
	return func(yield func([]byte, Access) bool) {
		for _, spec := range cmd.Keys {
			if spec.Channels {
				continue
			}
			if spec.AccessFor != nil {
				spec.Access = spec.AccessFor(args)
			}
			if spec.Find != nil {
				for _, i := range spec.Find(args) {
					if !yield(args[i], spec.Access) {
						return
					}
				}
				continue
			}
			for i, last := spec.bounds(args); i <= last; i += max(spec.Step, 1) {
				if !yield(args[i], spec.Access) {
					return
				}
			}
		}
	}
}

func (spec KeySpec) bounds(args [][]byte) (first, last int) {
	switch {
	case spec.First >= len(args):
		return 0, -1
	case spec.Counted:
		count, ok := text.ParseInt(args[spec.First])
		step := max(spec.Step, 1)
		if !ok || count < 0 || count > int64((len(args)-spec.First-1)/step) {
			return 0, -1
		}
		return spec.First + 1, spec.First + int(count)*step
	case spec.Last < 0:
		return spec.First, len(args) + spec.Last
	}
	return spec.First, min(spec.Last, len(args)-1)
}
