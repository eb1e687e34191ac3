// Package cjson is the `cjson` library, with the output, leniency and errors of
// Lua CJSON 2.1.0. Nesting is bounded whatever the settings say, and both
// directions reserve memory and poll as they go.
package cjson

import (
	"fmt"
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// The values of a switch, in the order of their names.
const (
	off = iota
	on
	asNull
)

// arrayMark in a table's metatable makes the table an array, even when it is empty.
const arrayMark = "__is_cjson_array"

type settings struct {
	sparseConvert, sparseRatio, sparseSafe int
	encodeDepth, decodeDepth               int
	encodeInvalid, decodeInvalid           int
	markArrays                             int
	precision                              int
	keepBuffer                             int // is only reported back: buffers are Go's business
}

func defaults() settings {
	return settings{
		sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000,
		decodeInvalid: on, precision: 14, keepBuffer: on,
	}
}

// A Library is the global `cjson` of one runtime, and what its copies share.
type Library struct {
	// Table is the table `cjson`.
	Table *lua.LTable

	settings  settings
	null      *lua.LUserData
	arrayMeta *lua.LTable
	scratch   luart.Scratch
	items     []lua.LValue // of the arrays and objects that are being decoded
}

// New makes the library.
func New(l *lua.LState) *Library {
	lib := &Library{settings: defaults(), null: &lua.LUserData{Metatable: lua.LNil, Value: luart.NullPointer{}}}
	lib.arrayMeta = luart.NewTable(l, 0, 1)
	luart.SetString(l, lib.arrayMeta, arrayMark, lua.LTrue)
	luart.Freeze(l, lib.arrayMeta)
	lib.Table = lib.newTable(l, &lib.settings)
	return lib
}

// Reset takes back what a script has set, so that the next one sees the defaults.
func (lib *Library) Reset() { lib.settings = defaults() }

func (lib *Library) newTable(l *lua.LState, s *settings) *lua.LTable {
	const functionsSize = 2048
	luart.Reserve(l, functionsSize)
	t := luart.NewTable(l, 0, 0)
	for _, f := range []luart.Func{
		{Name: "encode", Run: func(l *lua.LState) int { return lib.encode(l, s) }},
		{Name: "decode", Run: func(l *lua.LState) int { return lib.decode(l, s) }},
		{Name: "encode_sparse_array", Run: configure(choice(&s.sparseConvert), between(&s.sparseRatio, 0, math.MaxInt32), between(&s.sparseSafe, 0, math.MaxInt32))},
		{Name: "encode_max_depth", Run: configure(between(&s.encodeDepth, 1, math.MaxInt32))},
		{Name: "decode_max_depth", Run: configure(between(&s.decodeDepth, 1, math.MaxInt32))},
		{Name: "encode_number_precision", Run: configure(between(&s.precision, 1, 14))},
		{Name: "encode_keep_buffer", Run: configure(choice(&s.keepBuffer))},
		{Name: "encode_invalid_numbers", Run: configure(choice(&s.encodeInvalid, "null"))},
		{Name: "decode_invalid_numbers", Run: configure(choice(&s.decodeInvalid))},
		{Name: "decode_array_with_array_mt", Run: configure(choice(&s.markArrays))},
		{Name: "new", Run: lib.newInstance},
	} {
		luart.SetString(l, t, f.Name, l.NewFunction(f.Run))
	}
	luart.SetString(l, t, "null", lib.null)
	luart.SetString(l, t, "_NAME", lua.LString("cjson"))
	luart.SetString(l, t, "_VERSION", lua.LString("2.1.0"))
	return t
}

func (lib *Library) newInstance(l *lua.LState) int {
	own := defaults()
	return luart.Return(l, lib.newTable(l, &own))
}

// An option sets one setting from argument n, unless that is nil, and gives the setting's value.
type option func(l *lua.LState, n int) lua.LValue

// configure gives a function that takes and returns one value for each option.
func configure(options ...option) lua.LGFunction {
	return func(l *lua.LState) int {
		if l.GetTop() > len(options) {
			luart.ArgError(l, len(options)+1, "found too many arguments")
		}
		l.SetTop(len(options))
		for i, apply := range options {
			l.Push(apply(l, i+1))
		}
		return len(options)
	}
}

func between(setting *int, least, most int) option {
	return func(l *lua.LState, n int) lua.LValue {
		value := luart.OptInt(l, n, *setting)
		if value < least || value > most {
			luart.ArgError(l, 1, fmt.Sprintf("expected integer between %d and %d", least, most))
		}
		*setting = value
		return luart.Number(l, float64(value))
	}
}

// choice is a switch that takes a boolean, "off", "on" or one of the further names.
func choice(setting *int, further ...string) option {
	names := append([]string{"off", "on"}, further...)
	return func(l *lua.LState, n int) lua.LValue {
		switch luart.Arg(l, n) {
		case lua.LNil:
		case lua.LFalse:
			*setting = off
		case lua.LTrue:
			*setting = on
		default:
			name := luart.CString(luart.CheckString(l, n))
			if !slices.Contains(names, name) {
				luart.ArgError(l, n, "invalid option '"+name+"'")
			}
			*setting = slices.Index(names, name)
		}
		if *setting > on {
			return lua.LString(names[*setting])
		}
		return lua.LBool(*setting == on)
	}
}

func checkOneArgument(l *lua.LState) {
	if l.GetTop() != 1 {
		luart.ArgError(l, 1, "expected 1 argument")
	}
}

// A nesting tracks how deep a document is. Whatever the settings allow, Redis
// stops when its Lua stack is full, with one slot for an array and two for an object.
type nesting struct{ depth, slots int }

func (n nesting) inside(slots int) nesting { return nesting{n.depth + 1, n.slots + slots} }

// hasRoom reports whether one more level fits, given the slots that it takes.
func (n nesting) hasRoom(maxDepth, slots int) bool {
	const reserved = 2
	return n.depth < maxDepth && n.slots+slots+reserved <= luart.MaxStack
}
