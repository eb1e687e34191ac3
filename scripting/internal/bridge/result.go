package bridge

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const errTooDeep engine.Error = "ERR reached lua stack limit"

const (
	// maxSlots is how deep a result may go, in the slots that Redis's conversion
	// takes on the Lua stack. Below that, an error stands in for the value.
	maxSlots = luart.MaxStack - 6
	// maxCuts is how many values may be replaced so. A cycle that branches would
	// go on for ever, and the whole reply is the error instead.
	maxCuts = 16
	// elementSize is what each element of a reply counts towards the memory limit.
	elementSize = 16
	smallReply  = 1 << 20
)

type resultWriter struct {
	l      *lua.LState
	out    engine.Sink
	result lua.LValue
	resp3  bool
	cuts   int
	size   int
	// rehearsal is set in a pass that writes nothing and only reserves the reply's memory.
	rehearsal bool
}

// WriteResult writes a script's result, where resp3 is the script's own choice
// of protocol. A table may appear in a result many times, so the reply can be far
// larger than the value, and counts towards the memory limit itself.
func WriteResult(l *lua.LState, out engine.Sink, result lua.LValue, resp3 bool) {
	w := resultWriter{l: l, out: out, result: result, resp3: resp3}
	w.value(result, 0)
}

// spend accounts for n more bytes of reply. A reply that proves large is
// rehearsed whole, so that one beyond the limit is refused before it is built.
func (w *resultWriter) spend(n int) {
	luart.Poll(w.l)
	if w.rehearsal {
		luart.Reserve(w.l, n)
		return
	}
	wasSmall := w.size <= smallReply
	if w.size += n; wasSmall && w.size > smallReply {
		rehearsal := resultWriter{l: w.l, out: &Sink{idle: true}, rehearsal: true}
		rehearsal.value(w.result, 0)
	}
}

// ErrorResult gives the error reply that a result stands for, if it does.
func ErrorResult(result lua.LValue) (text string, fromCommand, ok bool) {
	t, isTable := result.(*lua.LTable)
	if !isTable || luart.GetString(t, "err").Type() != lua.LTString {
		return "", false, false
	}
	text, fromCommand, _ = ErrorOf(t)
	return strings.TrimRight(text, "\r\n"), fromCommand, true
}

func (w *resultWriter) value(v lua.LValue, slots int) {
	if slots > maxSlots {
		if w.cuts++; w.cuts > maxCuts {
			luart.Abort(errTooDeep)
		}
		w.out.Error(string(errTooDeep))
		return
	}
	if slots > 0 {
		w.spend(elementSize)
	}
	switch v := v.(type) {
	case lua.LString:
		w.out.BulkString(w.text(string(v), slots))
	case lua.LNumber:
		w.out.Int(luart.Integer(float64(v)))
	case lua.LBool:
		w.boolean(bool(v))
	case *lua.LTable:
		if !luart.HasHashPart(v) || !w.tagged(v, slots) {
			w.list(v, slots)
		}
	default:
		w.out.Null()
	}
}

// text counts a string of the reply, unless it is the whole result and so was counted when it was made.
func (w *resultWriter) text(s string, slots int) string {
	if slots > 0 {
		w.spend(len(s))
	}
	return s
}

func (w *resultWriter) boolean(b bool) {
	switch {
	case w.resp3:
		w.out.Bool(b)
	case b:
		w.out.Int(1)
	default:
		w.out.Null()
	}
}

// list writes the items up to the first nil.
func (w *resultWriter) list(t *lua.LTable, slots int) {
	n := 0
	for !luart.IsNil(luart.GetInt(t, n+1)) {
		n++
	}
	w.out.Array(n)
	for i := 1; i <= n; i++ {
		w.value(luart.GetInt(t, i), slots+1)
	}
}

// tagged writes a table that has one of the fields that name a type of reply.
func (w *resultWriter) tagged(t *lua.LTable, slots int) bool {
	if text, _, ok := ErrorResult(t); ok {
		w.out.Error(w.text(text, slots))
	} else if text, ok := luart.GetString(t, "ok").(lua.LString); ok {
		w.out.Status(luart.CString(w.text(string(text), slots)))
	} else if n, ok := luart.GetString(t, "double").(lua.LNumber); ok {
		w.out.Double(float64(n))
	} else if digits, ok := luart.GetString(t, "big_number").(lua.LString); ok {
		w.out.BigNumber(oneLine(w.text(string(digits), slots)))
	} else if format, text, ok := verbatim(t); ok {
		w.out.Verbatim(format, w.text(text, slots))
	} else if entries, ok := luart.GetString(t, "map").(*lua.LTable); ok {
		w.out.Map(w.count(entries))
		for key, value := range luart.All(w.l, entries) {
			w.value(key, slots+4)
			w.value(value, slots+3)
		}
	} else if members, ok := luart.GetString(t, "set").(*lua.LTable); ok {
		w.out.Set(w.count(members))
		for member := range luart.All(w.l, members) {
			w.value(member, slots+3)
		}
	} else {
		return false
	}
	return true
}

func (w *resultWriter) count(t *lua.LTable) (n int) {
	for range luart.All(w.l, t) {
		n++
	}
	return n
}

func verbatim(t *lua.LTable) (format, text string, ok bool) {
	inner, ok := luart.GetString(t, "verbatim_string").(*lua.LTable)
	if !ok {
		return "", "", false
	}
	f, hasFormat := luart.GetString(inner, "format").(lua.LString)
	s, hasText := luart.GetString(inner, "string").(lua.LString)
	return luart.CString(string(f[:min(len(f), 3)])), string(s), hasFormat && hasText
}
