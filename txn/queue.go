package txn

import (
	"math/bits"
	"slices"

	"github.com/tandemkv/tandem/engine"
)

const (
	// demanding flags hold for a transaction if any of its commands has them.
	demanding = engine.Write | engine.DenyOOM | engine.MayReplicate
	// permitting flags hold for a transaction only if all of its commands have them.
	permitting = engine.Loading | engine.Stale
	// keptCapacity is the most elements that an idle buffer holds on to.
	keptCapacity = 4096
	// A queue's blocks double up to fullBlock. An argument over an eighth of that has one to itself.
	fullBlock = 64 << 10
)

// A queue holds copies of commands, packed so that queueing allocates nothing once it is warm.
type queue struct {
	commands []queuedCommand
	// args are views of blocks, of which block is the latest. A full one is left to them, so no byte moves again.
	args  [][]byte
	block []byte
	bytes int
	// demands and lacks sum up the commands' flags.
	demands, lacks engine.Flags
}

type queuedCommand struct {
	command *engine.Command
	// firstArg indexes args.
	firstArg int
}

func (q *queue) add(c *engine.Call) {
	flags := c.Flags()
	q.demands |= flags & demanding
	q.lacks |= ^flags & permitting
	q.commands = append(q.commands, queuedCommand{c.Command, len(q.args)})
	for _, arg := range c.Args {
		q.args = append(q.args, q.copyOf(arg))
		q.bytes += len(arg)
	}
}

func (q *queue) copyOf(arg []byte) []byte {
	if len(arg) > fullBlock/8 {
		return slices.Clip(slices.Clone(arg))
	} else if len(arg) > cap(q.block)-len(q.block) {
		q.block = make([]byte, 0, min(1<<bits.Len(uint(cap(q.block)+len(arg))), fullBlock))
	}
	q.block = append(q.block, arg...)
	return slices.Clip(q.block[len(q.block)-len(arg):])
}

// argsOf returns the arguments of command i.
func (q *queue) argsOf(i int) [][]byte {
	end := len(q.args)
	if i+1 < len(q.commands) {
		end = q.commands[i+1].firstArg
	}
	return q.args[q.commands[i].firstArg:end:end]
}

func (q *queue) size() int { return q.bytes + 24*len(q.args) + 16*len(q.commands) }

func (q *queue) reset() {
	clear(q.args)
	q.commands, q.args, q.block, q.bytes = recycled(q.commands), recycled(q.args), recycled(q.block), 0
	q.demands, q.lacks = 0, 0
}

// recycled empties a buffer for reuse, or lets go of one that has grown large.
func recycled[T any](buffer []T) []T {
	if cap(buffer) > keptCapacity {
		return nil
	}
	return buffer[:0]
}
