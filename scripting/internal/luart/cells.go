package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// A number in a lua.LValue needs a box. So that arithmetic allocates nothing, each register has one
// of its own, its cell. A value that points at a cell is loose: it can be read like any other, but
// changes with its register. It is therefore copied to another register by load or put, and leaves
// the registers only through keep. No table, closed upvalue or Go function ever gets a loose value.

func setNumber(regs []lua.LValue, cells []float64, i int32, n float64) {
	cells[i] = n
	layout.SetNumber(&regs[i], &cells[i])
}

// load copies v, which may be loose in any thread, to a register.
func load(regs []lua.LValue, cells []float64, i int32, v lua.LValue) {
	if isNumber(v) {
		setNumber(regs, cells, i, float(v))
	} else {
		regs[i] = v
	}
}

func (th *thread) isLoose(v lua.LValue) bool { return layout.BoxedIn(v, th.cells) }

// put is load for a slot of the whole stack, which needs a cell only if v is loose.
func (th *thread) put(slot int, v lua.LValue) {
	if th.isLoose(v) {
		th.putNumber(slot, float(v))
	} else {
		th.reg.Array[slot] = v
	}
}

func (th *thread) putNumber(slot int, n float64) {
	th.cells[slot] = n
	layout.SetNumber(&th.reg.Array[slot], &th.cells[slot])
}

// keep gives v a box that lasts, if it is loose.
func (th *thread) keep(v lua.LValue) lua.LValue {
	if th.isLoose(v) {
		return th.box(v)
	}
	return v
}

func (th *thread) box(v lua.LValue) lua.LValue {
	th.runtime.Settle()
	return th.runtime.Number(float(v))
}

// keepFrom keeps the values from slot to the top of the stack, in place.
func (th *thread) keepFrom(slot int) {
	values := th.reg.Array[slot:th.reg.Top]
	for i, v := range values {
		if th.isLoose(v) {
			values[i] = th.box(v)
		}
	}
}

// growCells makes the stack at least size slots long, each with its cell.
func (th *thread) growCells(size int) {
	th.runtime.Settle()
	GrowRegisters(th.l, size)
	th.runtime.Settle()
	old := th.cells
	th.cells = allocate[float64](th.runtime, len(th.reg.Array), cellSize)
	copy(th.cells, old)
	for i, v := range th.reg.Array[:len(old)] {
		if layout.BoxedIn(v, old) {
			th.reg.Array[i] = layout.Number(&th.cells[i])
		}
	}
}
