package luart

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// Putting a number or a string into a lua.LValue allocates. Boxes does that a
// page at a time.
type boxes struct {
	small   *[smallIntegers]float64 // counters and indexes need no box of their own
	numbers *numberPage
	unused  int // how much of numbers is left
	strings *stringPage
	headers int // how much of strings is used
	text    int
}

type numberPage [numberPageSize / 8]float64

// A stringPage holds short strings whole, so it keeps no other memory alive.
type stringPage struct {
	headers [8]string
	text    [stringPageSize - 8*valueSize]byte
}

const (
	shortString   = 48
	smallIntegers = 2048
)

func newBoxes() boxes {
	b := boxes{small: new([smallIntegers]float64)}
	for i := range b.small {
		b.small[i] = float64(i)
	}
	return b
}

// IsNil reports whether v is Lua's nil. It is quicker than comparing with lua.LNil.
func IsNil(v lua.LValue) bool {
	_, isNil := v.(*lua.LNilType)
	return isNil
}

// Truthy reports whether v is neither nil nor false.
func Truthy(v lua.LValue) bool {
	if b, ok := v.(lua.LBool); ok {
		return bool(b)
	}
	return !IsNil(v)
}

// TypeName is what Lua's type function says of v.
func TypeName(v lua.LValue) string { return v.Type().String() }

// Number is lua.LNumber(n) with few allocations or none.
func Number(l *lua.LState, n float64) lua.LValue { return Of(l).Number(n) }

// Number is the package's Number for callers that have the runtime at hand.
func (r *Runtime) Number(n float64) lua.LValue {
	// Comparing bits keeps -0 apart from 0.
	if i := uint(int(n)) % smallIntegers; math.Float64bits(float64(int(i))) == math.Float64bits(n) {
		return layout.Number(&r.boxes.small[i])
	}
	if r.boxes.unused == 0 {
		r.Reserve(numberPageSize)
	}
	return r.reservedNumber(n)
}

// reservedNumber is Number without a charge.
func (r *Runtime) reservedNumber(n float64) lua.LValue {
	b := &r.boxes
	if b.unused == 0 {
		b.numbers, b.unused = r.spares.numbers.lendOrNew(r.spares.lending), len(b.numbers)
	}
	b.unused--
	b.numbers[b.unused] = n
	return layout.Number(&b.numbers[b.unused])
}

// String copies text into a new Lua string and charges the run for it. Short
// strings share their allocations.
func String[T ~string | ~[]byte](l *lua.LState, text T) lua.LValue {
	r := Of(l)
	if len(text) > shortString {
		return longString(r, text)
	}
	header, space := r.shortString(len(text))
	copy(space, text)
	*header = layout.Text(space)
	return layout.String(header)
}

func longString[T ~string | ~[]byte](r *Runtime, text T) lua.LValue {
	if space := r.spares.lendText(len(text)); space != nil {
		r.Reserve(len(text))
		copy(space, text)
		header, _ := r.shortString(0)
		*header = layout.Text(space)
		return layout.String(header)
	}
	if len(text) <= copyChunk {
		r.Reserve(len(text) + valueSize)
		return lua.LString(layout.Text(append([]byte(nil), text...)))
	}
	space := allocate[byte](r, len(text), 1)
	for done := 0; done < len(text); Poll(r.main) {
		done += copy(space[done:min(done+copyChunk, len(text))], text[done:])
	}
	return lua.LString(layout.Text(space))
}

func (r *Runtime) shortString(n int) (header *string, space []byte) {
	b := &r.boxes
	if b.strings == nil || b.headers == len(b.strings.headers) || b.text+n >= len(b.strings.text) {
		r.Reserve(stringPageSize)
		b.strings, b.headers, b.text = r.spares.strings.lendOrNew(r.spares.lending), 0, 0
	}
	header, space = &b.strings.headers[b.headers], b.strings.text[b.text:b.text+n]
	b.headers++
	b.text += n
	return header, space
}

// Substring is s[i:j] as a Lua string. Slicing alone would keep all of s alive
// behind the memory limit's back.
func Substring(l *lua.LState, s string, i, j int) lua.LValue {
	if j-i == len(s) && len(s) > shortString {
		return lua.LString(s)
	}
	return String(l, s[i:j])
}

// CString is s as C sees it: up to its first zero byte.
func CString(s string) string {
	s, _, _ = strings.Cut(s, "\x00")
	return s
}
