package syntax

import (
	"fmt"
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// A function is the parser's state for one function body.
type function struct {
	outer    *function
	line     int // 0 for the main chunk
	vararg   bool
	locals   []*Variable // those in scope, in the order of their declarations
	upvalues []*Variable
	loop     *loop
	branches int
	// blocks counts those that are open, and statementAt is the token at which the latest statement began.
	blocks, statementAt int
}

type loop struct {
	breaks, captures bool
}

func (p *parser) checkLimit(fn *function, count, limit int, what string) {
	switch {
	case count <= limit:
	case fn.line == 0:
		p.fail(fmt.Sprintf("main function has more than %d %s", limit, what))
	default:
		p.fail(fmt.Sprintf("function at line %d has more than %d %s", fn.line, limit, what))
	}
}

// newName reads the name of a local that follows `earlier` others in its declaration.
func (p *parser) newName(earlier int) string {
	name := p.name()
	p.checkLimit(p.fn, len(p.fn.locals)+earlier+1, maxLocals, "local variables")
	return name
}

// newNames reads the rest of a list of locals, after `hidden` that a loop keeps for itself.
func (p *parser) newNames(first string, hidden int) []string {
	names := []string{first}
	for p.accept(",") {
		names = append(names, p.newName(hidden+len(names)))
	}
	return names
}

func (p *parser) declare(names ...string) {
	for _, name := range names {
		p.fn.locals = append(p.fn.locals, &Variable{name: name, loop: p.fn.loop})
	}
	p.checkLimit(p.fn, len(p.fn.locals), maxLocals, "local variables")
}

// scoped runs parse and then forgets the locals that it declared.
func (p *parser) scoped(parse func()) {
	count := len(p.fn.locals)
	p.fn.blocks++
	parse()
	p.fn.blocks--
	if slices.ContainsFunc(p.fn.locals[count:], func(v *Variable) bool { return v.Captured }) {
		p.latest.Closes = true
	}
	p.fn.locals = p.fn.locals[:count]
}

// loopBody is scoped for the body of the loop statement s, which must have its site.
func (p *parser) loopBody(s ast.Stmt, firstToken int, parse func()) {
	outer, inner := p.fn.loop, &loop{}
	p.countBranch()
	p.fn.loop = inner
	p.scoped(parse)
	p.fn.loop = outer
	if p.tokens-firstToken > maxLoopTokens {
		p.failHere("control structure too long")
	}
	p.chunk.Site(s).BreaksPastClosure = inner.breaks && inner.captures
}

// variable makes the node for a name that has just been read.
func (p *parser) variable(name string) *ast.IdentExpr {
	site := Site{Line: p.lastLine, name: origin.Name{Kind: "global", Text: name}}
	if local, isOwn := p.resolve(p.fn, name); local != nil {
		site.Local, site.name.Kind, local.used = local, "upvalue", true
		if isOwn {
			site.name.Kind = "local"
		}
	}
	return Place(p.chunk, &ast.IdentExpr{Value: name}, site)
}

// resolve finds the local that a name means in fn, and records it as an
// upvalue of every function between its owner and fn.
func (p *parser) resolve(fn *function, name string) (v *Variable, isOwn bool) {
	if fn == nil {
		return nil, false
	}
	p.spend(len(fn.locals))
	for _, v := range slices.Backward(fn.locals) {
		if v.name == name {
			return v, true
		}
	}
	if v, _ = p.resolve(fn.outer, name); v == nil {
		return nil, false
	}
	if !slices.Contains(fn.upvalues, v) {
		fn.upvalues = append(fn.upvalues, v)
		p.checkLimit(fn, len(fn.upvalues), maxUpvalues, "upvalues")
	}
	if v.Captured = true; v.loop != nil {
		v.loop.captures = true
	}
	return v, false
}

// functionBody parses from the parameters to the `end` of a function that starts on line, and gives it with its upvalues.
func (p *parser) functionBody(line int, params []string) (ast.Expr, []*Variable) {
	if p.functions++; p.functions > maxFunctions {
		p.fail(fmt.Sprintf("chunk has more than %d functions", maxFunctions))
	}
	fn := &function{outer: p.fn, line: line, statementAt: p.tokens}
	p.fn = fn
	p.expect("(")
	for more := p.token.kind != ")"; more; more = !fn.vararg && p.accept(",") {
		if p.token.kind == nameToken {
			params = append(params, p.newName(len(params)))
		} else if fn.vararg = p.accept("..."); !fn.vararg {
			p.failHere("<name> or '...' expected")
		}
	}
	p.declare(params...)
	if fn.vararg {
		p.declare("arg")
	}
	p.expect(")")
	body := p.statements()
	p.closeWith("end", "function", line)
	p.fn = fn.outer

	e := &ast.FunctionExpr{ParList: &ast.ParList{Names: params, HasVargs: fn.vararg}, Stmts: body}
	return Place(p.chunk, e, Site{Line: p.lastLine, UsesArg: fn.vararg && fn.locals[len(params)].used}), fn.upvalues
}
