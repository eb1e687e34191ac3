package compile

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// gopher-lua's instruction format: 6 bits of opcode, 8 of A, 9 of C and 9 of
// B. Some instructions read C and B together as one wide operand.
const (
	firstConstant = 256 // added to an operand that names a constant and not a register
	maxWide       = 1<<18 - 1
	jumpBias      = maxWide / 2 // added to a jump's distance to make its wide operand
	maxRegisters  = 250
)

// A note is what is kept of an instruction's site until it is decoded.
type note struct {
	line  int
	names []origin.Name
	// site is there for the few instructions that need more of it.
	site *syntax.Site
}

// link gives a prototype and those inside it their descriptions. The instructions are decoded at a function's
// first call, since a library's script defines many that it never calls, and decoded ones are large.
func link(p *lua.FunctionProto, chunk *syntax.Chunk, chunkName string) error {
	constants, notes := slices.Clip(p.Constants), make([]note, len(p.Code))
	var standIns []*lua.FunctionProto
	for pc := range notes {
		site := chunk.SiteAt(p.DbgSourcePositions[pc])
		notes[pc] = note{line: site.Line, names: site.Names}
		if site.Constant != nil || site.Key != "" || site.Items+site.Fields+site.Offset > 0 {
			notes[pc].site = new(*site)
		}
		if deferred, ok := site.Constant.(*origin.Function); ok {
			standIns = append(standIns, deferred.Proto)
		} else if site.Constant != nil {
			constants = append(constants, site.Constant) // where the memory limit finds it
		}
	}
	about := &origin.Function{Source: chunkName, Proto: p, Decode: func() []origin.Op { return decodeAll(p, notes) }}
	registers := countRegisters(p)
	if registers > maxRegisters {
		return &syntax.Error{Chunk: chunkName, Line: max(notes[0].line, 1), Problem: "function or expression too complex"}
	}
	p.NumUsedRegisters = uint8(registers)
	adjustVarargs(p, chunk.SiteAt(p.LineDefined).UsesArg)

	// The compiler's slices have kilobytes to spare, and its debug lists are unreliable.
	p.Code, p.DbgSourcePositions = slices.Clone(p.Code), nil
	p.Constants = slices.Concat(constants, []lua.LValue{about})
	if p.DbgLocals, p.DbgCalls = nil, nil; !chunk.KeepsUpvalueNames {
		p.DbgUpvalues = nil
	}
	for _, inner := range p.FunctionPrototypes {
		if err := link(inner, chunk, chunkName); err != nil {
			return err
		}
	}
	p.FunctionPrototypes = slices.Concat(p.FunctionPrototypes, standIns)
	return nil
}

func decodeAll(p *lua.FunctionProto, notes []note) []origin.Op {
	ops := make([]origin.Op, len(p.Code))
	for pc, n := range notes {
		site := syntax.Site{Line: n.line, Names: n.names}
		if n.site != nil {
			site = *n.site
		}
		ops[pc] = decode(p.Code[pc], p.Constants, &site)
	}
	connect(p, ops)
	return ops
}

// split takes an instruction apart.
func split(instruction uint32) (code int, a, b, c int32) {
	return int(instruction >> 26), int32(instruction >> 18 & 0xff), int32(instruction & 0x1ff), int32(instruction >> 9 & 0x1ff)
}

func decode(instruction uint32, constants []lua.LValue, site *syntax.Site) origin.Op {
	code, a, b, c := split(instruction)
	wide := c<<9 | b
	op := origin.Op{A: a, B: b, C: c, Line: site.Line, Names: site.Names}
	constant := func(operand int32) lua.LValue {
		if operand < firstConstant {
			return nil
		}
		return constants[operand-firstConstant]
	}
	switch code {
	case lua.OP_MOVEN:
		code = lua.OP_MOVE // the others of the batch follow
	case lua.OP_NOP:
		code, op.B = lua.OP_JMP, 0
	case lua.OP_JMP, lua.OP_FORPREP, lua.OP_FORLOOP:
		op.B = wide - jumpBias
	case lua.OP_CLOSURE:
		op.B = wide
	case lua.OP_LOADK:
		op.ConstB = constants[wide]
	case lua.OP_LOADBOOL:
		code, op.ConstB = lua.OP_LOADK, lua.LBool(op.B != 0)
	case lua.OP_GETGLOBAL, lua.OP_SETGLOBAL:
		if op.ConstC = constants[wide]; site.Constant != nil {
			code, op.ConstB = lua.OP_LOADK, site.Constant
		}
		if _, ok := site.Constant.(*origin.Function); ok {
			code = lua.OP_CLOSURE
		}
	case lua.OP_GETTABLE, lua.OP_GETTABLEKS, lua.OP_SELF:
		op.ConstC = constant(op.C)
	case lua.OP_SETTABLE, lua.OP_SETTABLEKS, lua.OP_EQ, lua.OP_LT, lua.OP_LE,
		lua.OP_ADD, lua.OP_SUB, lua.OP_MUL, lua.OP_DIV, lua.OP_MOD, lua.OP_POW:
		op.ConstB, op.ConstC = constant(op.B), constant(op.C)
	case lua.OP_TAILCALL:
		op.C = 0 // all results, for the return that follows the call of a Go function
	case lua.OP_NEWTABLE:
		op.B, op.C = sizeHint(site.Items), sizeHint(site.Fields)
	case lua.OP_SETLIST:
		op.C = (op.C-1)*int32(lua.FieldsPerFlush) + int32(site.Offset)
	}
	op.Code = uint8(code)
	hashKey(&op, site)
	return op
}

// connect gives each instruction its successors.
func connect(p *lua.FunctionProto, ops []origin.Op) {
	for pc := range ops {
		op, next := &ops[pc], pc+1
		switch op.Pc = next; int(p.Code[pc] >> 26) {
		case lua.OP_JMP, lua.OP_NOP, lua.OP_FORPREP, lua.OP_FORLOOP:
			op.Target = opAt(ops, next+int(op.B))
		case lua.OP_EQ, lua.OP_LT, lua.OP_LE, lua.OP_TEST, lua.OP_TESTSET, lua.OP_TFORLOOP:
			op.Target = opAt(ops, next+1+int(ops[next].B))
			next++
		case lua.OP_CALL:
			// The compiler ends `return (f())` with the return of a list of any length, though the call leaves none.
			if after := &ops[next]; op.C == 2 && int(after.Code) == lua.OP_RETURN && after.B == 0 {
				after.B = 2
			}
		case lua.OP_LOADBOOL:
			next += int(min(op.C, 1))
		case lua.OP_CLOSURE:
			// An instruction for each upvalue follows, and says where it is.
			inner := origin.Of(p.FunctionPrototypes[op.B])
			for _, from := range ops[next:][:inner.Proto.NumUpvalues] {
				inner.Captures = append(inner.Captures, origin.Capture{IsRegister: int(from.Code) == lua.OP_MOVE, Index: uint8(from.B)})
			}
			op.ConstB, next = inner, next+len(inner.Captures)
		}
		op.Next = opAt(ops, next)
	}
}

// opAt is nil outside the function, where only dead code leads.
func opAt(ops []origin.Op, pc int) *origin.Op {
	if pc < 0 || pc >= len(ops) {
		return nil
	}
	return &ops[pc]
}

// hashKey finishes an instruction whose table key may be a constant string.
func hashKey(op *origin.Op, site *syntax.Site) {
	key := op.ConstC
	switch int(op.Code) {
	case lua.OP_GETGLOBAL, lua.OP_SETGLOBAL, lua.OP_SELF:
		if site.Key != "" {
			key = lua.LString(site.Key)
			op.ConstC = key
		}
	case lua.OP_GETTABLEKS:
		if key == nil {
			op.Code = uint8(lua.OP_GETTABLE) // a function with many constants has the key in a register
		}
	case lua.OP_GETTABLE:
	case lua.OP_SETTABLE, lua.OP_SETTABLEKS:
		key = op.ConstB
	default:
		return
	}
	if name, ok := key.(lua.LString); ok {
		op.Hash = luart.HashString(string(name))
	}
}

// sizeHint rounds a constructor's count up to four significant bits, as Lua's
// instruction format does. Scripts can tell from the length of a table.
func sizeHint(count int) int32 {
	shift := 0
	for ; count >= 16; shift++ {
		count = (count + 1) / 2
	}
	return int32(count << shift)
}

// countRegisters adds those that the compiler forgets: the targets of closures and the variables of loops.
func countRegisters(p *lua.FunctionProto) int {
	count := max(int(p.NumUsedRegisters), int(p.NumParameters)+1) // one is for `arg`
	for _, instruction := range p.Code {
		switch code, a, _, c := split(instruction); code {
		case lua.OP_CLOSURE:
			count = max(count, int(a)+1)
		case lua.OP_FORLOOP:
			count = max(count, int(a)+4)
		case lua.OP_TFORLOOP:
			count = max(count, int(a+3+max(c, 3))) // the iterator is called from above the hidden three
		}
	}
	return count
}

// adjustVarargs spares a function the work for extra arguments that it never looks at.
func adjustVarargs(p *lua.FunctionProto, usesArg bool) {
	readsDots := slices.ContainsFunc(p.Code, func(instruction uint32) bool { return int(instruction>>26) == lua.OP_VARARG })
	if !usesArg && !readsDots {
		p.IsVarArg = 0
	}
}
