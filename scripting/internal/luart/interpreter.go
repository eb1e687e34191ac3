package luart

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// interpret runs Lua from where f stands, until the function that Go has called returns or the thread yields.
//
// The inner loop has the common case of each instruction, which runs no other code and can't move
// the stack. After a call, a return or a case that is left to execute, the outer loop finds the registers anew.
func (th *thread) interpret(f *frame) {
	op := &f.ops[f.Pc]
frames:
	for {
		regs := th.reg.Array[f.LocalBase:f.top]
		cells := th.cells[f.LocalBase:][:len(regs)]
		for ; ; op = op.Next {
		dispatch:
			switch int(op.Code) {
			case lua.OP_MOVE:
				load(regs, cells, op.A, regs[op.B])
				continue
			case lua.OP_LOADK:
				regs[op.A] = op.ConstB
				continue
			case lua.OP_LOADNIL:
				for i := op.A; i <= op.B; i++ {
					regs[i] = lua.LNil
				}
				continue
			case lua.OP_GETUPVAL:
				load(regs, cells, op.A, f.Fn.Upvalues[op.B].Value())
				continue
			case lua.OP_SETUPVAL:
				f.Pc = op.Pc
				th.setUpvalue(layout.UpvalueOf(f.Fn.Upvalues[op.B]), regs[op.A])
				continue
			case lua.OP_CLOSURE:
				f.Pc = op.Pc
				regs[op.A] = th.newClosure(f, op)
				continue
			case lua.OP_CLOSE:
				th.closeUpvalues(f.LocalBase + int(op.A))
				continue

			case lua.OP_GETGLOBAL:
				if v := remembered(f.Fn.Env, op); v != nil {
					regs[op.A] = v
					continue
				}
			case lua.OP_GETTABLEKS:
				if t, ok := regs[op.B].(*lua.LTable); ok {
					v := remembered(t, op)
					if v == nil {
						v = field(t, op)
					}
					if v != nil {
						regs[op.A] = v
						continue
					}
				}
			case lua.OP_SELF:
				if v := th.runtime.method(regs[op.B], op); v != nil {
					regs[op.A+1], regs[op.A] = regs[op.B], v
					continue
				}
			case lua.OP_GETTABLE:
				if t, ok := regs[op.B].(*lua.LTable); ok {
					if slot := itemSlot(t, operandC(regs, op)); slot != nil && (!IsNil(*slot) || IsNil(t.Metatable)) {
						regs[op.A] = *slot
						continue
					}
				}
			case lua.OP_SETTABLE:
				if t, ok := regs[op.A].(*lua.LTable); ok && IsNil(t.Metatable) && !IsReadOnly(t) {
					if slot, v := itemSlot(t, operandB(regs, op)), operandC(regs, op); slot != nil {
						if th.isLoose(v) {
							f.Pc = op.Pc
							v = th.box(v)
						}
						*slot = v
						continue
					}
				}
			case lua.OP_LEN:
				if t, ok := regs[op.B].(*lua.LTable); ok {
					setNumber(regs, cells, op.A, float64(Len(t)))
					continue
				}

			// Go may swap the operands of + and *, and with them the NaN whose sign is passed on.
			case lua.OP_ADD:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) && !math.IsNaN(float(b)) {
					setNumber(regs, cells, op.A, float(b)+float(c))
					continue
				}
			case lua.OP_MUL:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) && !math.IsNaN(float(b)) {
					setNumber(regs, cells, op.A, float(b)*float(c))
					continue
				}
			case lua.OP_SUB:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) {
					setNumber(regs, cells, op.A, float(b)-float(c))
					continue
				}
			case lua.OP_DIV:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) {
					setNumber(regs, cells, op.A, float(b)/float(c))
					continue
				}
			case lua.OP_MOD:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) {
					setNumber(regs, cells, op.A, modulo(float(b), float(c)))
					continue
				}
			case lua.OP_NOT:
				regs[op.A] = lua.LBool(!Truthy(regs[op.B]))
				continue

			case lua.OP_JMP:
				goto jump
			case lua.OP_EQ:
				if b, c := operandB(regs, op), operandC(regs, op); !mayHaveEq(b) {
					if rawEqual(b, c) == (op.A != 0) {
						goto jump
					}
					if !th.runtime.due.Load() { // strings may be huge
						continue
					}
				}
			case lua.OP_LT:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) {
					if (float(b) < float(c)) == (op.A != 0) {
						goto jump
					}
					continue
				}
			case lua.OP_LE:
				if b, c := operandB(regs, op), operandC(regs, op); isNumber(b) && isNumber(c) {
					if (float(b) <= float(c)) == (op.A != 0) {
						goto jump
					}
					continue
				}
			case lua.OP_TEST:
				if Truthy(regs[op.A]) == (op.C != 0) {
					goto jump
				}
				continue
			case lua.OP_TESTSET:
				if v := regs[op.B]; Truthy(v) == (op.C != 0) {
					load(regs, cells, op.A, v)
					goto jump
				}
				continue
			case lua.OP_FORLOOP:
				next, limit, step := cells[op.A]+cells[op.A+2], cells[op.A+1], cells[op.A+2]
				if step > 0 && next <= limit || !(step > 0) && next >= limit {
					cells[op.A] = next
					setNumber(regs, cells, op.A+3, next)
					goto jump
				}
				continue
			case lua.OP_TFORLOOP:
				if more, ok := th.runtime.builtinStep(regs[op.A:], cells[op.A:], op.C); more {
					goto jump
				} else if ok {
					continue
				}

			case lua.OP_CALL, lua.OP_TAILCALL:
				f.Pc = op.Pc
				if f = th.call(f, op, regs[op.A]); f == nil {
					return
				}
				op = &f.ops[f.Pc]
				continue frames
			case lua.OP_RETURN:
				first, n := f.LocalBase+int(op.A), int(op.B)-1
				if n == lua.MultRet {
					n = th.reg.Top - first
				}
				th.closeUpvalues(f.LocalBase)
				if th.leave(f, first, n); f.caller == nil {
					return
				}
				f = f.caller
				op = &f.ops[f.Pc]
				continue frames
			}
			f.Pc = op.Pc
			op = th.execute(f, op, regs)
			continue frames

		jump:
			if th.runtime.due.Load() {
				f.Pc = op.Pc
				th.runtime.tick()
			}
			op = op.Target
			goto dispatch
		}
	}
}

// execute carries out the instructions, and the cases of them, that may allocate, fail or call a metamethod.
// regs is good until it does. It gives the instruction to go on with.
func (th *thread) execute(f *frame, op *origin.Op, regs []lua.LValue) *origin.Op {
	th.runtime.Poll()
	th.runtime.Settle()
	a := f.LocalBase + int(op.A)
	switch int(op.Code) {
	case lua.OP_GETGLOBAL:
		th.put(a, th.index(f.Fn.Env, op.ConstC, op, 0))
	case lua.OP_GETTABLE, lua.OP_GETTABLEKS:
		th.put(a, th.index(regs[op.B], operandC(regs, op), op, 0))
	case lua.OP_SELF:
		object := th.keep(regs[op.B])
		th.put(a, th.index(object, operandC(regs, op), op, 1))
		th.put(a+1, object)
	case lua.OP_SETGLOBAL:
		assign(th.l, f.Fn.Env, op.ConstC, th.keep(regs[op.A]), origin.Name{})
	case lua.OP_SETTABLE, lua.OP_SETTABLEKS:
		th.store(regs[op.A], operandB(regs, op), th.keep(operandC(regs, op)), op)
	case lua.OP_NEWTABLE:
		regs[op.A] = NewTable(th.l, int(op.B), int(op.C))
	case lua.OP_SETLIST:
		th.storeItems(f, op)
	case lua.OP_ADD, lua.OP_SUB, lua.OP_MUL, lua.OP_DIV, lua.OP_MOD, lua.OP_POW:
		th.arithmetic(a, op, operandB(regs, op), operandC(regs, op))
	case lua.OP_UNM:
		th.arithmetic(a, op, regs[op.B], regs[op.B])
	case lua.OP_LEN:
		th.length(a, op, regs[op.B])
	case lua.OP_CONCAT:
		th.put(a, th.concat(f.LocalBase, op))
	case lua.OP_EQ, lua.OP_LT, lua.OP_LE:
		if th.compare(op, operandB(regs, op), operandC(regs, op)) == (op.A != 0) {
			return op.Target
		}
	case lua.OP_FORPREP:
		th.prepareFor(a)
		return op.Target
	case lua.OP_TFORLOOP:
		if th.iterate(f, a, int(op.C)) {
			return op.Target
		}
	case lua.OP_VARARG:
		th.loadVarargs(f, a, int(op.B)-1)
	}
	return op.Next
}

func operandB(regs []lua.LValue, op *origin.Op) lua.LValue {
	if op.ConstB != nil {
		return op.ConstB
	}
	return regs[op.B]
}

func operandC(regs []lua.LValue, op *origin.Op) lua.LValue {
	if op.ConstC != nil {
		return op.ConstC
	}
	return regs[op.C]
}

func isNumber(v lua.LValue) bool {
	_, ok := v.(lua.LNumber)
	return ok
}

func float(number lua.LValue) float64 { return float64(number.(lua.LNumber)) }

// rawEqual is a == b, with no call for numbers.
func rawEqual(a, b lua.LValue) bool {
	if isNumber(a) {
		return isNumber(b) && float(a) == float(b)
	}
	return a == b
}
