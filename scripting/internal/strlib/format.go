package strlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/cformat"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const (
	// maxField bounds the text of one directive: the longest is %.99f of the largest number.
	maxField = 512
	// Without a precision, %s takes a string of this length or more as it is, zero bytes and all.
	longString = 100
)

func (lib *library) format(l *lua.LState) int {
	rest := luart.CheckString(l, 1)
	b := lib.scratch.Buffer(l)
	for arg := 1; ; luart.Poll(l) {
		percent := strings.IndexByte(rest, '%')
		if percent < 0 {
			b.AddString(rest)
			return luart.Return(l, lib.scratch.Value(&b))
		}
		b.AddString(rest[:percent])
		if rest = rest[percent+1:]; strings.HasPrefix(rest, "%") {
			b.AddByte('%')
			rest = rest[1:]
			continue
		}
		if arg++; arg > l.GetTop() {
			luart.ArgError(l, arg, "no value")
		}
		directive, after, err := cformat.Parse(rest)
		if err != nil {
			luart.Errorf(l, "%s", err)
		}
		addField(l, &b, &directive, arg)
		rest = after
	}
}

func addField(l *lua.LState, b *luart.Buffer, d *cformat.Directive, arg int) {
	b.Grow(maxField)
	switch d.Verb {
	case 'd', 'i':
		b.Bytes = d.AppendInt(b.Bytes, luart.CheckInteger(l, arg))
	case 'o', 'u', 'x', 'X':
		b.Bytes = d.AppendUint(b.Bytes, luart.Unsigned(luart.CheckNumber(l, arg)))
	case 'e', 'E', 'f', 'g', 'G':
		b.Bytes = d.AppendFloat(b.Bytes, luart.CheckNumber(l, arg))
	case 'c':
		// Lua reads the field as a C string, so a zero byte ends it.
		b.AddString(luart.CString(string(d.AppendChar(nil, byte(luart.Int(luart.CheckNumber(l, arg)))))))
	case 's':
		if s := luart.CheckString(l, arg); d.Precision < 0 && len(s) >= longString {
			b.AddString(s)
		} else {
			b.Bytes = d.AppendString(b.Bytes, luart.CString(s[:min(len(s), longString)]))
		}
	case 'q':
		addQuoted(l, b, luart.CheckString(l, arg))
	default:
		luart.Errorf(l, "invalid option '%%%s' to 'format'", luart.CString(string([]byte{d.Verb})))
	}
}

func addQuoted(l *lua.LState, b *luart.Buffer, s string) {
	b.AddByte('"')
	for i := range len(s) {
		switch c := s[i]; c {
		case '\r':
			b.AddString(`\r`)
		case 0:
			b.AddString(`\000`)
		case '"', '\\', '\n':
			b.AddByte('\\')
			fallthrough
		default:
			b.AddByte(c)
		}
		if i%chunk == 0 {
			luart.Poll(l)
		}
	}
	b.AddByte('"')
}
