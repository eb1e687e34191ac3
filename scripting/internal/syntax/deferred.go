package syntax

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// A function is deferred only if the compiler is sure to take it, and quickly, since no error and no kill can come of it later.
const (
	safeRegisters = 190 // the compiler has 200, and a rewritten statement takes a few of its own
	safeTokens    = 5_000
	// registersPerLevel is the most that rewrites add to a loop.
	registersPerLevel = 5
)

// mostRegisters bounds those in use at this point: an operand or a temporary takes at least one token of its statement.
func (p *parser) mostRegisters() int {
	return len(p.fn.locals) + registersPerLevel*p.levels + p.tokens - p.fn.statementAt
}

// A Deferred is a function that has been found free of errors, and left out of its chunk's tree.
type Deferred struct {
	// Upvalues are the names of the chunk's locals that it uses, and Captures their registers.
	Upvalues []string
	Captures []origin.Capture

	source string // from its parameters on
	line   int    // where that begins
	self   []string
}

// ParseDeferring is Parse, but leaves out most functions that are outside all blocks. Their upvalues last as long as the
// chunk's call, so the compiler needn't know of them. In their place is a global whose site has standIn's result as its Constant.
func ParseDeferring(source, chunkName string, standIn func(*Deferred) *origin.Function) (*Chunk, error) {
	p := newParser(source, 1)
	p.standIn, p.borrows = standIn, true
	return p.parse(chunkName, (*parser).whole)
}

// function parses a function as functionBody does, and defers it if it may.
func (p *parser) function(line int, self ...string) ast.Expr {
	if p.standIn == nil || p.fn.outer != nil || p.fn.blocks > 0 || p.token.kind != "(" {
		e, _ := p.functionBody(line, self)
		return e
	}
	d := &Deferred{source: p.source[p.at-len("("):], line: p.line, self: self}
	tokens, placed := p.tokens, p.chunk.placed
	p.cramped = false
	e, upvalues := p.functionBody(line, self)
	if p.cramped || p.tokens-tokens > safeTokens {
		return e
	}
	d.Upvalues, d.Captures = make([]string, len(upvalues)), make([]origin.Capture, len(upvalues))
	for i, v := range upvalues {
		d.Upvalues[i], d.Captures[i] = v.name, origin.Capture{IsRegister: true, Index: uint8(slices.Index(p.fn.locals, v))}
	}
	p.chunk.placed = placed
	return Place(p.chunk, &ast.IdentExpr{Value: Placeholder}, Site{Line: p.lastLine, Constant: p.standIn(d)})
}

// Parse gives a chunk that declares the upvalues as locals, and has the function as its only one.
func (d *Deferred) Parse(chunkName string) (*Chunk, error) {
	p := newParser(d.source, d.line)
	p.chunk.KeepsUpvalueNames, p.borrows = true, true
	return p.parse(chunkName, func(p *parser) (body []ast.Stmt) {
		if p.declare(d.Upvalues...); len(d.Upvalues) > 0 {
			body = append(body, here(p, &ast.LocalAssignStmt{Names: d.Upvalues}))
		}
		return append(body, here(p, &ast.ReturnStmt{Exprs: []ast.Expr{p.function(d.line, d.self...)}}))
	})
}
