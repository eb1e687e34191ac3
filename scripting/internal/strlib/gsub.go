package strlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/pattern"
)

// A substitution is one call of gsub. A replacement function may use the
// library's matcher itself, so nothing is read from the matcher after calling one.
type substitution struct {
	*library
	l           *lua.LState
	subject     string
	pattern     *pattern.Pattern
	replacement lua.LValue
	out         luart.Buffer
}

func (lib *library) gsub(l *lua.LState) int {
	s := substitution{library: lib, l: l, subject: luart.CheckString(l, 1), out: luart.NewBuffer(l)}
	s.pattern = lib.patterns.compile(l, luart.CheckString(l, 2))
	limit := luart.OptInt(l, 4, len(s.subject)+1)
	switch s.replacement = luart.Arg(l, 3); s.replacement.(type) {
	case lua.LNumber:
		s.replacement = lua.LString(luart.CheckString(l, 3))
	case lua.LString, *lua.LFunction, *lua.LTable:
	default:
		luart.ArgError(l, 3, "string/function/table expected")
	}
	if s.pattern.Anchored() {
		limit = min(limit, 1)
	}
	result, count := s.run(limit)
	l.Push(result)
	l.Push(luart.Number(l, float64(count)))
	return 2
}

func (s *substitution) run(limit int) (result lua.LValue, count int) {
	copied := 0
	for from := 0; count < limit; count++ {
		match, found := s.search(s.l, s.pattern, s.subject, from)
		if !found {
			break
		}
		s.out.AddString(s.subject[copied:match.Start])
		s.replace(s.subject[match.Start:match.End])
		copied, from = match.End, max(match.End, match.Start+1)
	}
	if count == 0 {
		return luart.Substring(s.l, s.subject, 0, len(s.subject)), 0
	}
	s.out.AddString(s.subject[copied:])
	return s.out.Value(), count
}

func (s *substitution) replace(matched string) {
	var value lua.LValue
	switch replacement := s.replacement.(type) {
	case lua.LString:
		s.expand(string(replacement), matched)
		return
	case *lua.LTable:
		mark := luart.Reserved(s.l)
		value = luart.Index(s.l, replacement, s.capture(s.l, s.subject, 0))
		luart.ReleaseSince(s.l, mark)
	default:
		s.l.Push(replacement)
		luart.Call(s.l, s.pushCaptures(s.l, s.subject, max(s.pattern.Captures(), 1)), 1)
		value = s.l.Get(-1)
		s.l.Pop(1)
	}
	text, ok := luart.ToString(value)
	switch {
	case ok:
		s.out.AddString(text)
	case luart.Truthy(value):
		luart.Errorf(s.l, "invalid replacement value (a %s)", luart.TypeName(value))
	default:
		s.out.AddString(matched)
	}
}

// expand adds a replacement string, with its %0 to %9 filled in.
func (s *substitution) expand(template, matched string) {
	for ; ; luart.Poll(s.l) {
		before, after, escaped := strings.Cut(template, "%")
		s.out.AddString(before)
		switch {
		case !escaped:
			return
		case after == "":
			s.out.AddByte(0) // Lua 5.1 reads the C string's terminator
			return
		case after[0] == '0':
			s.out.AddString(matched)
		case '1' <= after[0] && after[0] <= '9':
			s.addCapture(int(after[0] - '1'))
		default:
			s.out.AddByte(after[0])
		}
		template = after[1:]
	}
}

func (s *substitution) addCapture(i int) {
	if span, position := s.captureSpan(s.l, i); position {
		s.out.AddNumber(float64(span.Start + 1))
	} else {
		s.out.AddString(s.subject[span.Start:span.End])
	}
}
