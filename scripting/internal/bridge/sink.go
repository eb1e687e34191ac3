package bridge

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

type shape uint8

const (
	list shape = iota
	set
	pairs
)

// An aggregate is a table that is still being filled.
type aggregate struct {
	shape        shape
	table        *lua.LTable
	filled, size int        // in elements; a pair is two
	key          lua.LValue // of the pair whose value comes next
}

// A Sink is the engine.Sink that builds a Lua value.
//
// Building can pass the memory limit, but a command must not be cut short. So the
// sink holds such a panic back, ignores the rest of the reply, and panics in Take.
type Sink struct {
	l     *lua.LState
	resp3 bool
	// idle is set when nothing more is to be built.
	idle    bool
	open    []aggregate
	value   lua.LValue
	pending any // what recover gave
}

var _ engine.Sink = (*Sink)(nil)

// Start readies the sink for one reply. Nothing is built for a reply that the script drops.
func (s *Sink) Start(l *lua.LState, resp3, wanted bool) {
	s.l, s.resp3, s.idle, s.value, s.pending = l, resp3, !wanted, lua.LNil, nil
	s.Rewind(0)
}

// Take returns the reply.
func (s *Sink) Take() lua.LValue {
	reply := s.value
	s.l, s.value = nil, nil
	if s.pending != nil {
		s.Rewind(0)
		panic(s.pending)
	}
	return reply
}

// holdPanic is deferred by every method that builds. Such a method is idle until it has
// succeeded, which spares it the call of recover.
func (s *Sink) holdPanic() {
	if s.idle {
		s.pending = recover()
	}
}

// add places a finished value, and then each aggregate that this finishes in turn.
func (s *Sink) add(v lua.LValue) {
	for len(s.open) > 0 {
		a := &s.open[len(s.open)-1]
		switch a.filled++; {
		case a.shape == list:
			luart.SetInt(s.l, a.table, a.filled, v)
		case a.shape == set:
			luart.Set(s.l, a.table, v, lua.LTrue)
		case a.filled%2 == 1:
			a.key = v
		default:
			luart.Set(s.l, a.table, a.key, v)
		}
		if a.filled < a.size {
			return
		}
		v = s.finished(a.shape, a.table)
		*a = aggregate{}
		s.open = s.open[:len(s.open)-1]
	}
	s.value = v
}

func (s *Sink) finished(shape shape, t *lua.LTable) lua.LValue {
	switch shape {
	case set:
		return Tagged(s.l, lua.LString("set"), t)
	case pairs:
		return Tagged(s.l, lua.LString("map"), t)
	}
	return t
}

func (s *Sink) begin(shape shape, size int) {
	if s.idle {
		return
	}
	s.idle = true
	defer s.holdPanic()
	// A RESP3 list may have nils, and then its length depends on how it grew.
	slots := 0
	if !s.resp3 {
		shape, slots = list, size
	}
	t := luart.NewList(s.l, slots)
	if size == 0 {
		s.add(s.finished(shape, t))
	} else {
		s.open = append(s.open, aggregate{shape: shape, table: t, size: size})
	}
	s.idle = false
}

// scalar adds the value that build makes.
func (s *Sink) scalar(build func() lua.LValue) {
	if s.idle {
		return
	}
	s.idle = true
	defer s.holdPanic()
	s.add(build())
	s.idle = false
}

// Resp3 implements engine.Sink.
func (s *Sink) Resp3() bool { return s.resp3 }

// Mark implements engine.Sink. There is one reply, so the one mark is its start.
func (s *Sink) Mark() int { return 0 }

// Rewind implements engine.Sink.
func (s *Sink) Rewind(int) {
	if len(s.open) > 0 {
		clear(s.open)
		s.open = s.open[:0]
	}
}

// Array implements engine.Sink.
func (s *Sink) Array(n int) { s.begin(list, n) }

// Set implements engine.Sink.
func (s *Sink) Set(n int) { s.begin(set, n) }

// Map implements engine.Sink.
func (s *Sink) Map(n int) { s.begin(pairs, 2*n) }

// OK implements engine.Sink.
func (s *Sink) OK() {
	s.scalar(func() lua.LValue { return Tagged(s.l, lua.LString("ok"), lua.LString("OK")) })
}

// Status implements engine.Sink.
func (s *Sink) Status(text string) {
	s.scalar(func() lua.LValue { return Tagged(s.l, lua.LString("ok"), luart.String(s.l, text)) })
}

// Error implements engine.Sink.
func (s *Sink) Error(text string) {
	s.scalar(func() lua.LValue { return CommandError(s.l, text) })
}

// Int implements engine.Sink.
func (s *Sink) Int(n int64) { s.scalar(func() lua.LValue { return luart.Number(s.l, float64(n)) }) }

// Flag implements engine.Sink.
func (s *Sink) Flag(set bool) {
	if set {
		s.Int(1)
	} else {
		s.Int(0)
	}
}

// Bool implements engine.Sink.
func (s *Sink) Bool(b bool) {
	if !s.resp3 {
		s.Flag(b)
		return
	}
	s.scalar(func() lua.LValue { return lua.LBool(b) })
}

// Double implements engine.Sink.
func (s *Sink) Double(f float64) {
	s.scalar(func() lua.LValue {
		if s.resp3 {
			return Tagged(s.l, lua.LString("double"), luart.Number(s.l, f))
		}
		var digits [32]byte
		return luart.String(s.l, engine.AppendDouble(digits[:0], f))
	})
}

// BigNumber implements engine.Sink.
func (s *Sink) BigNumber(digits string) {
	if !s.resp3 {
		s.BulkString(digits)
		return
	}
	s.scalar(func() lua.LValue { return Tagged(s.l, lua.LString("big_number"), luart.String(s.l, digits)) })
}

// Bulk implements engine.Sink.
func (s *Sink) Bulk(b []byte) { s.scalar(func() lua.LValue { return luart.String(s.l, b) }) }

// BulkString implements engine.Sink.
func (s *Sink) BulkString(text string) {
	s.scalar(func() lua.LValue { return luart.String(s.l, text) })
}

// Verbatim implements engine.Sink.
func (s *Sink) Verbatim(format, text string) {
	if !s.resp3 {
		s.BulkString(text)
		return
	}
	s.scalar(func() lua.LValue {
		t := Tagged(s.l, lua.LString("string"), luart.String(s.l, text))
		luart.Set(s.l, t, lua.LString("format"), luart.String(s.l, format))
		return Tagged(s.l, lua.LString("verbatim_string"), t)
	})
}

// Null implements engine.Sink.
func (s *Sink) Null() {
	s.scalar(func() lua.LValue {
		if s.resp3 {
			return lua.LNil
		}
		return lua.LFalse
	})
}

// NullArray implements engine.Sink.
func (s *Sink) NullArray() { s.Null() }
