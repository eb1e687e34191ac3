package strlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/pattern"
)

const maxCachedPattern = 128

// A patternCache keeps short patterns compiled, each in the slot that its hash picks.
type patternCache [128]struct {
	source   string
	compiled *pattern.Pattern
}

func (c *patternCache) compile(l *lua.LState, source string) *pattern.Pattern {
	if len(source) > maxCachedPattern {
		luart.Reserve(l, len(source)*pattern.BytesPerChar)
		return pattern.Compile(source)
	}
	slot := &c[luart.HashString(source)%uint32(len(c))]
	if slot.compiled == nil || slot.source != source {
		slot.source = strings.Clone(source)
		slot.compiled = pattern.Compile(slot.source)
	}
	return slot.compiled
}

// search runs the matcher, and raises a fault of the pattern.
func (lib *library) search(l *lua.LState, p *pattern.Pattern, subject string, from int) (pattern.Span, bool) {
	defer lib.matcher.Release()
	match, found, err := lib.matcher.Find(p, subject, from)
	if err != nil {
		luart.Errorf(l, "%s", err)
	}
	return match, found
}

// captureSpan is capture i of the last match, and whether it is a position.
func (lib *library) captureSpan(l *lua.LState, i int) (span pattern.Span, position bool) {
	span, position, err := lib.matcher.Capture(i)
	if err != nil {
		luart.Errorf(l, "%s", err)
	}
	return span, position
}

func (lib *library) capture(l *lua.LState, subject string, i int) lua.LValue {
	span, position := lib.captureSpan(l, i)
	if position {
		return luart.Number(l, float64(span.Start+1))
	}
	return luart.Substring(l, subject, span.Start, span.End)
}

func (lib *library) pushCaptures(l *lua.LState, subject string, count int) int {
	mark := luart.Reserved(l)
	for i := range count {
		l.Push(lib.capture(l, subject, i))
		luart.ReleaseSince(l, mark)
	}
	return count
}

// searchArgs reads the subject, pattern and start that find and match take.
func searchArgs(l *lua.LState) (subject, source string, from int) {
	subject, source = luart.CheckString(l, 1), luart.CheckString(l, 2)
	first := absolute(luart.OptInteger(l, 3, 1), len(subject))
	return subject, source, int(min(max(first-1, 0), int64(len(subject))))
}

func (lib *library) find(l *lua.LState) int {
	subject, source, from := searchArgs(l)
	if luart.Truthy(luart.Arg(l, 4)) || pattern.IsPlain(source) {
		start := indexFrom(l, subject, source, from)
		if start < 0 {
			return luart.Return(l, lua.LNil)
		}
		return pushSpan(l, pattern.Span{Start: start, End: start + len(source)})
	}
	p := lib.patterns.compile(l, source)
	match, found := lib.search(l, p, subject, from)
	if !found {
		return luart.Return(l, lua.LNil)
	}
	return pushSpan(l, match) + lib.pushCaptures(l, subject, p.Captures())
}

func pushSpan(l *lua.LState, span pattern.Span) int {
	l.Push(luart.Number(l, float64(span.Start+1)))
	l.Push(luart.Number(l, float64(span.End)))
	return 2
}

// indexFrom searches in overlapping windows, so that it can poll between them.
func indexFrom(l *lua.LState, subject, text string, from int) int {
	for step := max(chunk, len(text)); from+len(text) <= len(subject); from += step {
		if i := strings.Index(subject[from:min(from+step+len(text), len(subject))], text); i >= 0 {
			return from + i
		}
		luart.Poll(l)
	}
	return -1
}

func (lib *library) match(l *lua.LState) int {
	subject, source, from := searchArgs(l)
	p := lib.patterns.compile(l, source)
	if _, found := lib.search(l, p, subject, from); !found {
		return luart.Return(l, lua.LNil)
	}
	return lib.pushCaptures(l, subject, max(p.Captures(), 1))
}

func (lib *library) gmatch(l *lua.LState) int {
	subject, source := luart.CheckString(l, 1), luart.CheckString(l, 2)
	if strings.HasPrefix(source, "^") {
		source = "%" + source // in gmatch it stands for itself
	}
	from := 0
	next := func(l *lua.LState) int {
		p := lib.patterns.compile(l, source)
		match, found := lib.search(l, p, subject, from)
		if !found {
			return 0
		}
		from = max(match.End, match.Start+1)
		return lib.pushCaptures(l, subject, max(p.Captures(), 1))
	}
	// The upvalues show the memory limit what the iterator keeps alive.
	const iteratorSize = 256
	luart.Reserve(l, iteratorSize)
	return luart.Return(l, l.NewClosure(next, l.Get(1), lua.LString(source)))
}
