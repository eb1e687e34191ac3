package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// A closure gives a function and a short list of upvalues one allocation.
type closure struct {
	lua.LFunction
	upvalues [5]*lua.Upvalue
}

// newClosure makes op's function.
func (th *thread) newClosure(f *frame, op *origin.Op) *lua.LFunction {
	r, about := th.runtime, op.ConstB.(*origin.Function)
	n := len(about.Captures)
	r.Settle()
	r.Reserve(closureSize + n*upvalueSize)
	c := r.spares.closures.lendOrNew(r.spares.lending)
	c.Proto, c.Env = about.Proto, f.Fn.Env
	if n <= len(c.upvalues) {
		c.Upvalues = c.upvalues[:n]
	} else {
		c.Upvalues = r.spares.captures.allocate(r, n, 0) // reserved with the upvalues
	}
	for i, from := range about.Captures {
		if from.IsRegister {
			c.Upvalues[i] = th.capture(f.LocalBase + int(from.Index)).Original()
		} else {
			c.Upvalues[i] = f.Fn.Upvalues[from.Index]
		}
	}
	return &c.LFunction
}

// capture finds or makes the open upvalue of a slot. The list has the highest slot first,
// so neither this nor closeUpvalues looks further than the running function's own.
func (th *thread) capture(slot int) *layout.Upvalue {
	link := &th.open
	for *link != nil && (*link).Index > slot {
		link = &(*link).Next
	}
	if *link == nil || (*link).Index != slot {
		u := th.runtime.spares.upvalues.lendOrNew(th.runtime.spares.lending)
		u.Next, u.Reg, u.Index = *link, th.reg, slot
		*link = u
	}
	return *link
}

// closeUpvalues moves the variables from slot on out of the stack, if closures have them.
func (th *thread) closeUpvalues(slot int) {
	for th.open != nil && th.open.Index >= slot {
		th.closeFirst()
	}
}

// closeFirst can't abort, as it also cleans up after that: the box of a number was reserved with the upvalue.
func (th *thread) closeFirst() {
	u := th.open
	if u.Value = th.reg.Array[u.Index]; th.isLoose(u.Value) {
		u.Value = th.runtime.reservedNumber(float(u.Value))
	}
	th.open, u.Next, u.Reg = u.Next, nil, nil
}

func (th *thread) setUpvalue(u *layout.Upvalue, v lua.LValue) {
	switch u.Reg {
	case nil:
		u.Value = th.keep(v)
	case th.reg:
		th.put(u.Index, v)
	default:
		u.Reg.Array[u.Index] = th.keep(v)
	}
}
