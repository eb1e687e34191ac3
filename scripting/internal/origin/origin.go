// Package origin ties compiled instructions to the source that they came from:
// their line, and the names that Lua's error messages give their operands.
//
// Every function prototype that the runtime executes carries a Function, with
// one Op for each of its instructions.
package origin

import lua "github.com/yuin/gopher-lua"

// A Name says where a value was read from. The zero Name is a value without one.
type Name struct {
	Kind string // "local", "upvalue", "global", "field" or "method"
	Text string
}

// An Op is one instruction of gopher-lua's compiler, decoded for the interpreter.
type Op struct {
	Code    uint8
	A, B, C int32
	// Next is the instruction to go on with, and Target the one after a jump. A test includes the jump that follows it.
	Next, Target *Op
	// ConstB and ConstC are the operands B and C if those are constants. The name of a global is in ConstC,
	// and the *Function of a closure in ConstB.
	ConstB, ConstC lua.LValue
	// Hash belongs to the instruction's table key when that is a constant string.
	Hash uint32
	// Slot is where that key was last found in a read-only table, and Stamp tells that table.
	Slot, Stamp *lua.LValue
	// Pc is one past the instruction's index, as a frame at this instruction has it.
	Pc, Line int
	// Names describes the operands, in source order.
	Names []Name
}

// Name describes the i-th operand.
func (op *Op) Name(i int) Name {
	if i < len(op.Names) {
		return op.Names[i]
	}
	return Name{}
}

// A Function describes one prototype. It travels as the prototype's last
// constant, which no instruction loads, and that is why it is a lua.LValue.
type Function struct {
	Source string // the chunk name as given, such as "@user_script"
	Proto  *lua.FunctionProto
	// Captures says where the enclosing function has each upvalue.
	Captures []Capture
	// Decode makes the instructions, when Ops is first asked for them. Until then Proto may have no more than its constants.
	Decode func() []Op
	ops    []Op
}

// A Capture is the index of a register, or else of an upvalue.
type Capture struct {
	IsRegister bool
	Index      uint8
}

// Ops is the function's instructions.
func (f *Function) Ops() []Op {
	if f.ops == nil {
		f.ops, f.Decode = f.Decode(), nil
	}
	return f.ops
}

// Of finds a prototype's description.
func Of(p *lua.FunctionProto) *Function {
	return p.Constants[len(p.Constants)-1].(*Function)
}

func (f *Function) String() string { return f.Source }

// Type implements lua.LValue.
func (f *Function) Type() lua.LValueType { return lua.LTUserData }
