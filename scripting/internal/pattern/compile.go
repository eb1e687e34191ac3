// Package pattern matches Lua 5.1 patterns.
//
// A pattern has no alternation, so it compiles to a flat list of items, and matching is a loop over that list with
// one backtracking point for each repeated item. Nothing recurses, memory is bounded by the pattern's length, and the
// matcher polls its caller at short intervals, so any match can be interrupted.
package pattern

import "strings"

// maxCaptures is the most captures that a pattern may open.
const maxCaptures = 32

// BytesPerChar bounds the memory that compiling and matching take for each byte of a pattern.
const BytesPerChar = 192

// Error is a fault in a pattern, in Lua's words.
type Error string

func (e Error) Error() string { return string(e) }

// The faults of a pattern. As in Lua, each is reported only by a match that gets as far as the faulty place.
const (
	errCaptureIndex  Error = "invalid capture index"
	errUnfinished    Error = "unfinished capture"
	errUnopened      Error = "invalid pattern capture"
	errTooMany       Error = "too many captures"
	errTrailing      Error = "malformed pattern (ends with '%')"
	errOpenSet       Error = "malformed pattern (missing ']')"
	errBalance       Error = "unbalanced pattern"
	errFrontierNoSet Error = "missing '[' after '%f' in pattern"
)

type opcode uint8

const (
	opLiteral  opcode = iota // the bytes of text
	opOne                    // one byte of set
	opOptional               // set?
	opGreedy                 // set*; set+ is opOne and then this
	opLazy                   // set-
	opOpen                   // a capture starts
	opClose                  // a capture ends
	opRepeat                 // %1 to %9
	opBalance                // %bxy, with x and y in text
	opFrontier               // %f[set]
	opEnd                    // $
	opFault                  // text is an Error
)

type item struct {
	op      opcode
	capture uint8
	text    string
	set     byteSet
}

// A Pattern is a compiled pattern. It is immutable.
type Pattern struct {
	items    []item
	anchored bool
	shape
}

// A shape says what captures a pattern has.
type shape struct {
	captures int
	// Bit i is set if capture i is a position, or is never closed.
	positions, open uint32
}

// Compile compiles a pattern. Its faults come out when it is matched.
func Compile(source string) *Pattern {
	source, anchored := strings.CutPrefix(source, "^")
	p := &Pattern{anchored: anchored, items: make([]item, 0, min(len(source), 8))}
	for rest := beforeZero(source); rest != ""; {
		rest = p.compileItem(rest)
	}
	return p
}

// IsPlain reports whether string.find searches for source as it stands.
func IsPlain(source string) bool {
	return !strings.ContainsAny(beforeZero(source), "^$*+?.([%-")
}

// Anchored reports whether the pattern matches only where the search starts.
func (p *Pattern) Anchored() bool { return p.anchored }

// Captures returns the number of captures in the pattern.
func (p *Pattern) Captures() int { return p.captures }

// beforeZero cuts a pattern at its first zero byte, where Lua 5.1 stops reading it.
func beforeZero(source string) string {
	if i := strings.IndexByte(source, 0); i >= 0 {
		return source[:i]
	}
	return source
}

// compileItem adds the first item of s and returns the rest.
func (p *Pattern) compileItem(s string) string {
	switch {
	case s[0] == '(':
		return p.openCapture(s[1:])
	case s[0] == ')':
		return p.closeCapture(s[1:])
	case s == "$":
		return p.add(item{op: opEnd}, "")
	case s == "%":
		return p.fault(errTrailing)
	case strings.HasPrefix(s, "%b"):
		if len(s) < 4 {
			return p.fault(errBalance)
		}
		return p.add(item{op: opBalance, text: s[2:4]}, s[4:])
	case strings.HasPrefix(s, "%f"):
		return p.frontier(s[2:])
	case s[0] == '%' && isDigit(s[1]):
		return p.backReference(int(s[1])-'1', s[2:])
	}
	if n := literalLength(s); n > 0 {
		return p.add(item{op: opLiteral, text: s[:n]}, s[n:])
	}
	set, rest, ok := parseSingle(s)
	if !ok {
		return p.fault(errOpenSet)
	}
	return p.repetition(set, rest)
}

func (p *Pattern) add(it item, rest string) string {
	p.items = append(p.items, it)
	return rest
}

// fault ends the pattern: no match gets past a fault, so the rest is never read.
func (p *Pattern) fault(e Error) string {
	return p.add(item{op: opFault, text: string(e)}, "")
}

func (p *Pattern) openCapture(rest string) string {
	if p.captures == maxCaptures {
		return p.fault(errTooMany)
	}
	index := uint8(p.captures)
	p.captures++
	rest, position := strings.CutPrefix(rest, ")")
	if position {
		p.positions |= 1 << index
	} else {
		p.open |= 1 << index
	}
	return p.add(item{op: opOpen, capture: index}, rest)
}

func (p *Pattern) closeCapture(rest string) string {
	for index := p.captures - 1; index >= 0; index-- {
		if p.open&(1<<index) != 0 {
			p.open &^= 1 << index
			return p.add(item{op: opClose, capture: uint8(index)}, rest)
		}
	}
	return p.fault(errUnopened)
}

func (p *Pattern) backReference(index int, rest string) string {
	if index < 0 || index >= p.captures || p.open&(1<<index) != 0 {
		return p.fault(errCaptureIndex)
	}
	if p.positions&(1<<index) != 0 {
		// A position has no text to repeat. The empty set matches nothing.
		return p.add(item{op: opOne}, rest)
	}
	return p.add(item{op: opRepeat, capture: uint8(index)}, rest)
}

func (p *Pattern) frontier(s string) string {
	if !strings.HasPrefix(s, "[") {
		return p.fault(errFrontierNoSet)
	}
	set, rest, ok := parseSingle(s)
	if !ok {
		return p.fault(errOpenSet)
	}
	return p.add(item{op: opFrontier, set: set}, rest)
}

func (p *Pattern) repetition(set byteSet, rest string) string {
	if rest == "" || !isQuantifier(rest[0]) {
		return p.add(item{op: opOne, set: set}, rest)
	}
	op := opGreedy
	switch rest[0] {
	case '?':
		op = opOptional
	case '-':
		op = opLazy
	case '+':
		p.add(item{op: opOne, set: set}, "")
	}
	return p.add(item{op: op, set: set}, rest[1:])
}

// literalLength counts the leading bytes of s that stand for themselves and aren't repeated.
func literalLength(s string) int {
	for n := range len(s) {
		switch s[n] {
		case '(', ')', '%', '[', '.', '$':
			return n
		}
		if n+1 < len(s) && isQuantifier(s[n+1]) {
			return n
		}
	}
	return len(s)
}

func isQuantifier(c byte) bool { return c == '*' || c == '+' || c == '-' || c == '?' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
