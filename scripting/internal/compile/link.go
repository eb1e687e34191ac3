package compile

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
	"github.com/tandemkv/tandem/scripting/internal/trap"
)

// A linker finishes one prototype. It changes instructions in place and never
// adds or removes one, so jumps stay valid.
type linker struct {
	proto *lua.FunctionProto
	pool  map[lua.LValue]int // where the constants that rewrites hid have been put
}

// link gives a prototype and those inside it their real lines, their hidden
// constants and their description, and marks the instructions to be trapped.
func link(p *lua.FunctionProto, chunk *syntax.Chunk, chunkName string) error {
	k := linker{proto: p}
	about := &origin.Function{Source: chunkName, Ops: make([]origin.Op, len(p.Code))}
	for pc := range p.Code {
		site := chunk.SiteAt(p.DbgSourcePositions[pc])
		about.Ops[pc] = k.instruction(pc, site)
		p.DbgSourcePositions[pc] = site.Line
	}
	if len(p.Constants) > origin.MaxWide {
		return &syntax.Error{Chunk: chunkName, Line: about.Ops[0].Line, Problem: "constant table overflow"}
	}
	reserveRegisters(p, about)
	adjustVarargs(p, about, chunk.SiteAt(p.LineDefined).UsesArg)

	// The compiler's slices have kilobytes to spare, and its debug lists are unreliable.
	p.Code, p.DbgSourcePositions = slices.Clone(p.Code), slices.Clone(p.DbgSourcePositions)
	p.Constants = slices.Concat(p.Constants, []lua.LValue{about})
	p.FunctionPrototypes = append([]*lua.FunctionProto(nil), p.FunctionPrototypes...)
	if p.DbgLocals, p.DbgCalls = nil, nil; !chunk.KeepsUpvalueNames {
		p.DbgUpvalues = nil
	}
	for _, inner := range p.FunctionPrototypes {
		if err := link(inner, chunk, chunkName); err != nil {
			return err
		}
	}
	return nil
}

func (k *linker) instruction(pc int, site *syntax.Site) origin.Op {
	code := &k.proto.Code[pc]
	op := origin.Decode(*code)
	switch {
	case int(op.Code) == lua.OP_NOP:
		*code = origin.Encode(lua.OP_JMP, 0, origin.JumpBias)
	case int(op.Code) == lua.OP_GETGLOBAL && site.Constant != nil:
		*code = origin.Encode(lua.OP_LOADK, int(op.A), k.constant(site.Constant))
	}
	op = origin.Decode(*code)
	op.Line, op.Names = site.Line, site.Names
	k.resolveOperands(&op, site)
	if op.Continues = trap.Continues(&op); trap.Takes(&op) {
		*code = origin.Encode(trap.Marker, 0, 0)
	}
	return op
}

// resolveOperands works out ahead of time what a trapped instruction needs.
func (k *linker) resolveOperands(op *origin.Op, site *syntax.Site) {
	switch int(op.Code) {
	case lua.OP_GETGLOBAL, lua.OP_SETGLOBAL:
		setKey(op, k.proto.Constants[op.Wide()], site.Key)
	case lua.OP_SELF:
		setKey(op, k.operand(op.C), site.Key)
	case lua.OP_GETTABLEKS:
		setKey(op, k.operand(op.C), "")
	case lua.OP_NEWTABLE:
		op.B, op.C = sizeHint(site.Items), sizeHint(site.Fields)
	case lua.OP_SETLIST:
		op.C = (op.C-1)*int32(lua.FieldsPerFlush) + int32(site.Offset)
	}
}

// operand is the constant that an operand names, or nil if it names a register.
func (k *linker) operand(operand int32) lua.LValue {
	if operand < origin.FirstConstant {
		return nil
	}
	return k.proto.Constants[operand-origin.FirstConstant]
}

func setKey(op *origin.Op, key lua.LValue, pooled string) {
	if pooled != "" {
		key = lua.LString(pooled)
	}
	if name, ok := key.(lua.LString); ok {
		op.Key, op.Hash = key, luart.HashString(string(name))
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

func (k *linker) constant(v lua.LValue) int {
	index, ok := k.pool[v]
	if !ok {
		if k.pool == nil {
			k.pool = make(map[lua.LValue]int)
		}
		index = len(k.proto.Constants)
		k.pool[v] = index
		k.proto.Constants = append(k.proto.Constants, v)
	}
	return index
}

// reserveRegisters adds to a function's frame the variables of its loops, which
// the compiler doesn't count. It adds one spare too, because a tail call drops
// the callee's last register.
func reserveRegisters(p *lua.FunctionProto, about *origin.Function) {
	const loopRegisters = 5 // three hidden, a key and a value
	count := int(p.NumUsedRegisters)
	for _, op := range about.Ops {
		if code := int(op.Code); code == lua.OP_FORLOOP || code == lua.OP_TFORLOOP {
			count = max(count, int(op.A)+loopRegisters)
		}
	}
	p.NumUsedRegisters = uint8(count + 1)
}

// adjustVarargs spares a function the work for extra arguments that it never looks at.
func adjustVarargs(p *lua.FunctionProto, about *origin.Function, usesArg bool) {
	readsDots := slices.ContainsFunc(about.Ops, func(op origin.Op) bool { return int(op.Code) == lua.OP_VARARG })
	if !usesArg && !readsDots {
		p.IsVarArg = 0
	}
}
