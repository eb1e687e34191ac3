package cjson

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// keptItems is the largest stack of items that is kept for the next document.
const keptItems = 1024

// A decoder reads JSON straight into Lua values.
type decoder struct {
	*settings
	lib  *Library
	l    *lua.LState
	json string
	at   int
}

func (lib *Library) decode(l *lua.LState, s *settings) int {
	checkOneArgument(l)
	d := decoder{settings: s, lib: lib, l: l, json: luart.CheckString(l, 1)}
	if len(d.json) >= 2 && (d.json[0] == 0 || d.json[1] == 0) {
		luart.Errorf(l, "JSON parser does not support UTF-16 or UTF-32")
	}
	defer lib.dropItems(0)
	value := d.value(nesting{})
	if d.peek() != 0 {
		d.unexpected("the end")
	}
	return luart.Return(l, value)
}

// dropItems cuts the stack of items down to n.
func (lib *Library) dropItems(n int) {
	clear(lib.items[n:])
	if lib.items = lib.items[:n]; n == 0 && cap(lib.items) > keptItems {
		lib.items = nil
	}
}

// peek skips white space and returns the next byte. A zero byte ends the text, as in C.
func (d *decoder) peek() byte {
	for ; d.at < len(d.json); d.at++ {
		if c := d.json[d.at]; c > ' ' || c != ' ' && c != '\t' && c != '\n' && c != '\r' {
			return c
		}
		luart.Poll(d.l)
	}
	return 0
}

func (d *decoder) accept(c byte) bool {
	if d.peek() != c {
		return false
	}
	d.at++
	return true
}

func (d *decoder) value(at nesting) lua.LValue {
	luart.Poll(d.l)
	switch {
	case d.accept('{'):
		return d.object(d.descend(at, 2))
	case d.accept('['):
		return d.array(d.descend(at, 1))
	}
	return d.scalar("value")
}

func (d *decoder) descend(from nesting, slots int) nesting {
	if !from.hasRoom(d.decodeDepth, slots) {
		luart.Errorf(d.l, "Found too many nested data structures (%d) at character %d", from.depth+1, d.at)
	}
	return from.inside(slots)
}

// object gathers the fields first, as array does.
func (d *decoder) object(at nesting) lua.LValue {
	lib := d.lib
	first := len(lib.items)
	for more := !d.accept('}'); more; {
		if d.peek() != '"' {
			d.unexpected("object key string")
		}
		d.push(d.text("object key string"))
		if !d.accept(':') {
			d.unexpected("colon")
		}
		d.push(d.value(at))
		if more = d.accept(','); !more && !d.accept('}') {
			d.unexpected("comma or object end")
		}
	}
	t := luart.NewRecord(d.l, lib.items[first:])
	lib.dropItems(first)
	return t
}

// array gathers the items first, so that their table is made once, at its final size.
func (d *decoder) array(at nesting) lua.LValue {
	lib := d.lib
	first := len(lib.items)
	for more := !d.accept(']'); more; {
		d.push(d.value(at))
		if more = d.accept(','); !more && !d.accept(']') {
			d.unexpected("comma or array end")
		}
	}
	t := luart.NewList(d.l, len(lib.items)-first)
	copy(luart.Items(t), lib.items[first:])
	if d.markArrays == on {
		t.Metatable = lib.arrayMeta
	}
	lib.dropItems(first)
	return t
}

func (d *decoder) push(item lua.LValue) {
	const itemSize = 16
	if items := d.lib.items; len(items) == cap(items) {
		luart.Reserve(d.l, len(items)*itemSize)
		d.lib.items = slices.Grow(items, len(items))
	}
	d.lib.items = append(d.lib.items, item)
}

// scalar reads a string, a number or a literal. Anything else is an error that says what was expected.
func (d *decoder) scalar(expected string) lua.LValue {
	c := d.peek()
	switch rest := d.json[d.at:]; {
	case c == '"':
		return d.text(expected)
	case c == '-' || isDigit(c):
		return d.number(expected)
	case strings.HasPrefix(rest, "true"):
		d.at += len("true")
		return lua.LTrue
	case strings.HasPrefix(rest, "false"):
		d.at += len("false")
		return lua.LFalse
	case strings.HasPrefix(rest, "null"):
		d.at += len("null")
		return d.lib.null
	case d.decodeInvalid == on && beyondJSON(rest):
		return d.number(expected)
	}
	d.fail(expected, punctuationName(c))
	return nil
}

// unexpected names the token that comes next, in an error.
func (d *decoder) unexpected(expected string) {
	d.peek()
	start, found := d.at, "T_NULL"
	switch d.scalar(expected).(type) {
	case lua.LString:
		found = "T_STRING"
	case lua.LNumber:
		found = "T_NUMBER"
	case lua.LBool:
		found = "T_BOOLEAN"
	}
	d.at = start
	d.fail(expected, found)
}

func (d *decoder) fail(expected, found string) {
	luart.Errorf(d.l, "Expected %s but found %s at character %d", expected, found, d.at+1)
}

func punctuationName(c byte) string {
	if i := strings.IndexByte("{}[]:,\x00", c); i >= 0 {
		return [...]string{"T_OBJ_BEGIN", "T_OBJ_END", "T_ARR_BEGIN", "T_ARR_END", "T_COLON", "T_COMMA", "T_END"}[i]
	}
	return "invalid token"
}
