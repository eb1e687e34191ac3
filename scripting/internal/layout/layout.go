// Package layout reaches the parts of gopher-lua that it doesn't export: call
// frames, registers and the inside of a table. It holds all of the Lua
// runtime's unsafe code.
//
// Each struct here repeats one of gopher-lua's field for field. Check compares
// them by reflection, and no Lua may run before it has passed: a program that
// embeds Tandem can be built with any later version of gopher-lua.
package layout

import (
	"context"
	"unsafe"

	lua "github.com/yuin/gopher-lua"
)

// State mirrors lua.LState.
type State struct {
	G       *lua.Global
	Parent  *lua.LState
	Env     *lua.LTable
	Panic   func(*lua.LState)
	Dead    bool
	Options lua.Options

	Stop         int32
	Reg          *Registers
	Stack        iface
	Alloc        unsafe.Pointer
	CurrentFrame *Frame
	Wrapped      bool
	UvCache      *Upvalue
	HasErrorFunc bool
	MainLoop     unsafe.Pointer
	Ctx          context.Context
	CtxCancelFn  context.CancelFunc
}

// Registers mirrors a state's value stack. Slots from Top on hold nothing live.
type Registers struct {
	Array   []lua.LValue
	Top     int
	GrowBy  int
	MaxSize int
	Alloc   unsafe.Pointer
	Handler iface
}

// Frame mirrors a call frame. Pc is one past the instruction that is running.
type Frame struct {
	Idx        int
	Fn         *lua.LFunction
	Parent     *Frame
	Pc         int
	Base       int
	LocalBase  int
	ReturnBase int
	NArgs      int
	NRet       int
	TailCall   int
}

// Upvalue mirrors lua.Upvalue. It is closed once Reg is nil.
type Upvalue struct {
	Next   *Upvalue
	Reg    *Registers
	Index  int
	Value  lua.LValue
	Closed bool
}

// Table mirrors lua.LTable.
type Table struct {
	Metatable lua.LValue
	Array     []lua.LValue
	Dict      map[lua.LValue]lua.LValue
	StrDict   map[string]lua.LValue
	Keys      []lua.LValue
	K2i       map[lua.LValue]int
}

// iface is the two words of a Go interface value.
type iface struct {
	kind, data unsafe.Pointer
}

// StateOf is l itself, seen with all of its fields.
func StateOf(l *lua.LState) *State { return (*State)(unsafe.Pointer(l)) }

// TableOf is t itself, seen with all of its fields.
func TableOf(t *lua.LTable) *Table { return (*Table)(unsafe.Pointer(t)) }

// UpvalueOf is u itself, seen with all of its fields.
func UpvalueOf(u *lua.Upvalue) *Upvalue { return (*Upvalue)(unsafe.Pointer(u)) }

// Original is u itself, as gopher-lua's type.
func (u *Upvalue) Original() *lua.Upvalue { return (*lua.Upvalue)(unsafe.Pointer(u)) }
