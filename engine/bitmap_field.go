package engine

import (
	"bytes"

	"github.com/tandemkv/tandem/engine/internal/bitmap"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	errBitfieldType     Error = "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is."
	errBitfieldOverflow Error = "ERR Invalid OVERFLOW type specified"
	errBitfieldReadOnly Error = "ERR BITFIELD_RO only supports the GET subcommand"
)

func bitfieldCommands() []Command {
	const step = "GET encoding offset|SET encoding offset value|INCRBY encoding offset increment|OVERFLOW <WRAP|SAT|FAIL>"
	key := []KeySpec{{Access: Reads | Writes, AccessFor: bitfieldAccess, First: 1, Last: 1, Step: 1}}
	return []Command{
		{Name: "bitfield", Arity: -2, Flags: Write | DenyOOM, Keys: key, Run: bitfield,
			Syntax: "key [" + step + " [" + step + " ...]]", Summary: "Reads, stores and adds to integers of any width inside a string."},
		{Name: "bitfield_ro", Arity: -2, Flags: ReadOnly | Fast, Keys: firstKey(Reads), Run: bitfield,
			Syntax: "key [GET encoding offset [GET encoding offset ...]]", Summary: "Reads integers of any width inside a string."},
	}
}

type bitfieldVerb uint8

const (
	bitfieldUnknown bitfieldVerb = iota
	bitfieldGet
	bitfieldSet
	bitfieldAdd
	bitfieldOverflow
)

// bitfieldVerbAt returns the subcommand at args[i], if it is complete, and how many arguments it spans.
func bitfieldVerbAt(args [][]byte, i int) (verb bitfieldVerb, width int) {
	switch left := len(args) - i; {
	case left >= 3 && text.Is(args[i], "get"):
		return bitfieldGet, 3
	case left >= 4 && text.Is(args[i], "set"):
		return bitfieldSet, 4
	case left >= 4 && text.Is(args[i], "incrby"):
		return bitfieldAdd, 4
	case left >= 2 && text.Is(args[i], "overflow"):
		return bitfieldOverflow, 2
	}
	return bitfieldUnknown, 1
}

func bitfieldAccess(args [][]byte) Access {
	for i := 2; i < len(args); {
		verb, width := bitfieldVerbAt(args, i)
		if verb != bitfieldGet && verb != bitfieldOverflow {
			return Reads | Writes
		}
		i += width
	}
	return Reads
}

type bitfieldStep struct {
	field    bitmap.Field
	operand  int64
	verb     bitfieldVerb
	overflow bitmap.Overflow
}

// parseBitfieldSteps appends the subcommands that have a reply to steps.
func parseBitfieldSteps(c *Call, steps []bitfieldStep) (_ []bitfieldStep, err error) {
	var step bitfieldStep
	for i, width := 2, 0; i < len(c.Args) && err == nil; i += width {
		switch step.verb, width = bitfieldVerbAt(c.Args, i); step.verb {
		case bitfieldUnknown:
			err = ErrSyntax
		case bitfieldOverflow:
			step.overflow, err = overflowArg(c, i+1)
		default:
			if step.field, err = bitfieldArg(c, i+1); err == nil && step.verb != bitfieldGet {
				step.operand, err = c.Int(i + 3)
			}
			steps = append(steps, step)
		}
	}
	return steps, err
}

func overflowArg(c *Call, i int) (bitmap.Overflow, error) {
	switch {
	case c.Is(i, "wrap"):
		return bitmap.Wrap, nil
	case c.Is(i, "sat"):
		return bitmap.Saturate, nil
	case c.Is(i, "fail"):
		return bitmap.Fail, nil
	}
	return 0, errBitfieldOverflow
}

// bitfieldArg reads a type such as i16 from argument i, and from the next an offset in bits or, after #, in fields.
func bitfieldArg(c *Call, i int) (f bitmap.Field, err error) {
	kind := c.Args[i]
	if len(kind) == 0 || kind[0] != 'i' && kind[0] != 'u' {
		return f, errBitfieldType
	}
	f.Signed = kind[0] == 'i'
	width, ok := text.ParseInt(kind[1:])
	if !ok || width < 1 || width > 64 || width == 64 && !f.Signed {
		return f, errBitfieldType
	}
	f.Width = uint8(width)
	offset, inFields := bytes.CutPrefix(c.Args[i+1], []byte("#"))
	if !inFields {
		width = 1
	}
	f.Offset, err = c.bitOffset(offset, width)
	return f, err
}

func bitfield(c *Call) error {
	steps, err := parseBitfieldSteps(c, make([]bitfieldStep, 0, 8))
	if err != nil {
		return err
	}
	length := 0 // that the writes need
	for _, step := range steps {
		if step.verb != bitfieldGet {
			length = max(length, int(step.field.End()))
		}
	}
	key, lookUp := c.Args[1], c.readString
	if length > 0 {
		if c.Command.Flags&Write == 0 {
			return errBitfieldReadOnly
		}
		lookUp = c.findString
	}
	it, err := lookUp(key)
	if err != nil {
		return err
	}
	// Growth is a change even if every write then fails, or a replica would miss it.
	changed := length > len(contents(it))
	if changed {
		it = c.db().growString(it, key, length)
	}
	c.Reply.Array(len(steps))
	for _, step := range steps {
		changed = step.run(contents(it), c.Reply) || changed
	}
	if changed {
		c.changed(key, "setbit")
	}
	return nil
}

func (s bitfieldStep) run(value []byte, reply Sink) (changed bool) {
	old := s.field.Get(value)
	next, answer, fits := old, old, true
	switch s.verb {
	case bitfieldSet:
		next, fits = s.field.Fit(s.operand, s.overflow)
	case bitfieldAdd:
		next, fits = s.field.Add(old, s.operand, s.overflow)
		answer = next
	}
	if !fits {
		reply.Null()
		return false
	}
	reply.Int(answer)
	if next != old {
		s.field.Set(value, next)
	}
	return next != old
}
