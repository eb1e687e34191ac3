package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// copyChunk is how many bytes are copied between two polls.
const copyChunk = 1 << 20

// A Buffer builds a Lua string within the run's budget.
type Buffer struct {
	l *lua.LState
	// Bytes is the text so far. Append to it directly only after Grow.
	Bytes []byte
}

// NewBuffer makes an empty buffer.
func NewBuffer(l *lua.LState) Buffer { return Buffer{l: l} }

// Grow makes room for n more bytes. The first call allocates exactly that
// many, so use it when the final size is known.
func (b *Buffer) Grow(n int) {
	if uint(n) > uint(cap(b.Bytes)-len(b.Bytes)) {
		b.grow(n)
	}
}

func (b *Buffer) grow(n int) {
	old := b.Bytes
	size := len(old) + n
	if n < 0 || size < 0 {
		Abort(ErrMemoryLimit)
	}
	// Small steps would leave several times the limit behind as garbage, and
	// plain doubling would refuse any text that is over half the limit.
	step := min(int64(cap(old)), Of(b.l).memory.limit/8*3)
	size = max(size, 128, cap(old)+int(step))
	Release(b.l, cap(old))
	b.Bytes = allocate[byte](Of(b.l), size, 1)[:0]
	b.AddString(layout.Text(old))
}

// AddString appends s.
func (b *Buffer) AddString(s string) {
	b.Grow(len(s))
	for len(s) > copyChunk {
		b.Bytes = append(b.Bytes, s[:copyChunk]...)
		s = s[copyChunk:]
		Poll(b.l)
	}
	b.Bytes = append(b.Bytes, s...)
}

// AddByte appends c.
func (b *Buffer) AddByte(c byte) {
	b.Grow(1)
	b.Bytes = append(b.Bytes, c)
}

// AddNumber appends n as tostring writes it.
func (b *Buffer) AddNumber(n float64) {
	b.Grow(MaxNumberText)
	b.Bytes = AppendNumber(b.Bytes, n)
}

// AddValue appends a string or a number.
func (b *Buffer) AddValue(v lua.LValue) {
	if n, ok := v.(lua.LNumber); ok {
		b.AddNumber(float64(n))
		return
	}
	b.AddString(string(v.(lua.LString)))
}

// Value ends the buffer's use and gives its text as a Lua string.
func (b *Buffer) Value() lua.LValue {
	text := b.Bytes
	b.Bytes = nil
	// The memory limit goes by a string's length, so it may keep only a little spare room.
	if len(text) <= shortString || len(text) < cap(text)-cap(text)/4 {
		Release(b.l, cap(text))
		return String(b.l, text)
	}
	return lua.LString(layout.Text(text))
}
