package debugger

import (
	"iter"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// A frame is a call of one of the script's functions. This file has all that the debugger knows of the interpreter.
type frame struct {
	call      *layout.Frame
	registers []lua.LValue // good until more Lua runs
}

func frameOf(l *lua.LState, call *layout.Frame) frame {
	return frame{call: call, registers: layout.StateOf(l).Reg.Array[call.LocalBase:]}
}

// caller is the frame that has called the running point.
func caller(l *lua.LState) frame { return frameOf(l, layout.StateOf(l).CurrentFrame.Parent) }

// frames yields the running coroutine's calls of instrumented functions, the innermost first.
func frames(l *lua.LState) iter.Seq[frame] {
	return func(yield func(frame) bool) {
		for call := layout.StateOf(l).CurrentFrame; call != nil; call = call.Parent {
			if f := frameOf(l, call); !call.Fn.IsG && f.point() != nil && !yield(f) {
				return
			}
		}
	}
}

// marker returns the register that follows the parameters.
func (f frame) marker() *lua.LValue {
	proto := f.call.Fn.Proto
	register := int(proto.NumParameters)
	if proto.IsVarArg != 0 && proto.LineDefined != 0 {
		register++ // for arg
	}
	return &f.registers[register]
}

// point returns the one that the call has last passed, if any.
func (f frame) point() *point {
	p, _ := (*f.marker()).(*point)
	return p
}

func (p *point) String() string { return marker }

// Type implements lua.LValue, which lets a register hold a point.
func (p *point) Type() lua.LValueType { return lua.LTUserData }

func (f frame) line() int { return luart.RunningOp(f.call).Line }

// name is what the caller calls the function, or "" if that can't be told.
func (f frame) name() string {
	if from := f.call.Parent; from != nil && !from.Fn.IsG && f.call.TailCall == 0 {
		if op := luart.RunningOp(from); int(op.Code) == lua.OP_CALL || int(op.Code) == lua.OP_TFORLOOP {
			return op.Name(0).Text
		}
	}
	return ""
}

type variable struct {
	name  string
	value lua.LValue
}

// locals returns those that Lua would show, in the order of their declarations.
func (f frame) locals() (list []variable) {
	p := f.point()
	for v := p.locals; v != nil; v = v.earlier {
		if !v.hidden() {
			list = append(list, variable{v.name, f.registers[v.register]})
		}
	}
	list = list[min(p.ended, len(list)):]
	slices.Reverse(list)
	return list
}

func (f frame) upvalues() (list []variable) {
	for i, name := range f.call.Fn.Proto.DbgUpvalues {
		list = append(list, variable{name, f.call.Fn.Upvalues[i].Value()})
	}
	return list
}
