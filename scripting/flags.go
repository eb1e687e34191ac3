package scripting

import (
	"iter"

	"github.com/tandemkv/tandem/engine"
)

// flags are what a script declares about itself.
type flags uint8

const (
	noWrites flags = 1 << iota
	allowOOM
	allowStale
	// The two cluster flags are accepted and have no effect.
	noCluster
	allowCrossSlot
	// undeclared marks a script without a #! line, whose commands are judged one by one.
	undeclared
)

// flagNames yields each flag that a script may declare, with its name.
func flagNames() iter.Seq2[flags, string] {
	return func(yield func(flags, string) bool) {
		_ = yield(noWrites, "no-writes") && yield(allowOOM, "allow-oom") && yield(allowStale, "allow-stale") &&
			yield(noCluster, "no-cluster") && yield(allowCrossSlot, "allow-cross-slot-keys")
	}
}

func flagNamed(name string) (flags, bool) {
	for flag, known := range flagNames() {
		if name == known {
			return flag, true
		}
	}
	return 0, false
}

func (f flags) names() (names []string) {
	for flag, name := range flagNames() {
		if f&flag != 0 {
			names = append(names, name)
		}
	}
	return names
}

// refine turns the flags of EVAL or FCALL into those of a call to this script,
// so that the gate can refuse the script as a whole before it starts.
func (f flags) refine(command engine.Flags) engine.Flags {
	command &^= engine.Stale
	if f&undeclared != 0 {
		return command
	}
	command &^= engine.MayReplicate
	if f&noWrites == 0 {
		command |= engine.Write
	}
	if f&(noWrites|allowOOM) == 0 {
		command |= engine.DenyOOM
	}
	if f&allowStale != 0 {
		command |= engine.Stale
	}
	return command
}
