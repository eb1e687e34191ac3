package txn

import "github.com/tandemkv/tandem/engine"

const (
	// demanding flags hold for a transaction if any of its commands has them.
	demanding = engine.Write | engine.DenyOOM | engine.MayReplicate
	// permitting flags hold for a transaction only if all of its commands have them.
	permitting = engine.Loading | engine.Stale
	// keptCapacity is the most elements that an idle buffer holds on to.
	keptCapacity = 4096
)

// A queue holds copies of commands, packed so that queueing allocates nothing once it is warm.
type queue struct {
	commands []queuedCommand
	// data holds the arguments back to back, and argEnds where each of them ends.
	data    []byte
	argEnds []int
	// demands and lacks sum up the commands' flags.
	demands, lacks engine.Flags
}

type queuedCommand struct {
	command *engine.Command
	// firstArg indexes argEnds.
	firstArg int
}

func (q *queue) add(c *engine.Call) {
	flags := c.Flags()
	q.demands |= flags & demanding
	q.lacks |= ^flags & permitting
	q.commands = append(q.commands, queuedCommand{c.Command, len(q.argEnds)})
	for _, arg := range c.Args {
		q.data = append(q.data, arg...)
		q.argEnds = append(q.argEnds, len(q.data))
	}
}

// appendArgs appends the arguments of command i to args.
func (q *queue) appendArgs(args [][]byte, i int) [][]byte {
	first, last := q.commands[i].firstArg, len(q.argEnds)
	if i+1 < len(q.commands) {
		last = q.commands[i+1].firstArg
	}
	start := 0
	if first > 0 {
		start = q.argEnds[first-1]
	}
	for _, end := range q.argEnds[first:last] {
		args = append(args, q.data[start:end:end])
		start = end
	}
	return args
}

func (q *queue) size() int { return len(q.data) + 8*len(q.argEnds) + 16*len(q.commands) }

func (q *queue) reset() {
	q.commands, q.data, q.argEnds = recycled(q.commands), recycled(q.data), recycled(q.argEnds)
	q.demands, q.lacks = 0, 0
}

// recycled empties a buffer for reuse, or lets go of one that has grown large.
func recycled[T any](buffer []T) []T {
	if cap(buffer) > keptCapacity {
		return nil
	}
	return buffer[:0]
}
