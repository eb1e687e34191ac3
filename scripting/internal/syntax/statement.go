package syntax

import (
	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

func (p *parser) atBlockEnd() bool {
	switch p.token.kind {
	case "else", "elseif", "end", "until", endOfInput:
		return true
	}
	return false
}

func (p *parser) statements() (list []ast.Stmt) {
	p.descend()
	for last := false; !last && !p.atBlockEnd(); p.accept(";") {
		last = p.token.kind == "return" || p.token.kind == "break"
		first := p.line
		p.fn.statementAt = p.tokens
		list = p.statement(list)
		p.latest = p.chunk.Site(list[len(list)-1])
		p.latest.First, p.latest.Last = first, p.lastLine
	}
	p.ascend()
	return list
}

func (p *parser) block() (list []ast.Stmt) {
	p.scoped(func() { list = p.statements() })
	return list
}

// statement appends the next statement to list.
func (p *parser) statement(list []ast.Stmt) []ast.Stmt {
	switch line := p.line; {
	case p.accept("if"):
		s := p.ifStatement(1)
		p.closeWith("end", "if", line)
		return append(list, s)
	case p.accept("while"):
		return append(list, p.whileStatement(line))
	case p.accept("do"):
		s := here(p, &ast.DoBlockStmt{Stmts: p.block()})
		p.closeWith("end", "do", line)
		return append(list, s)
	case p.accept("for"):
		return append(list, p.forStatement(line))
	case p.accept("repeat"):
		return append(list, p.repeatStatement(line))
	case p.accept("function"):
		return append(list, p.functionStatement(line))
	case p.accept("local"):
		if p.accept("function") {
			return append(list, p.localFunction()...)
		}
		return append(list, p.localStatement())
	case p.accept("return"):
		return append(list, p.returnStatement())
	case p.accept("break"):
		if p.fn.loop == nil {
			p.failHere("no loop to break")
		}
		p.fn.loop.breaks = true
		return append(list, here(p, &ast.BreakStmt{}))
	}
	return append(list, p.callOrAssignment())
}

// ifStatement parses what follows an `if` or an `elseif`, up to the `end`.
func (p *parser) ifStatement(branch int) ast.Stmt {
	p.checkChain(branch)
	p.countBranch()
	s := here(p, &ast.IfStmt{Condition: p.expression()})
	p.expect("then")
	s.Then = p.block()
	if p.accept("elseif") {
		p.elseifs++
		s.Else = []ast.Stmt{p.ifStatement(branch + 1)}
		p.elseifs--
	} else if p.accept("else") {
		s.Else = p.block()
	}
	return s
}

func (p *parser) whileStatement(line int) ast.Stmt {
	first := p.tokens
	s := here(p, &ast.WhileStmt{Condition: p.expression()})
	p.expect("do")
	p.loopBody(s, first, func() { s.Stmts = p.statements() })
	p.closeWith("end", "while", line)
	return s
}

func (p *parser) repeatStatement(line int) ast.Stmt {
	s := here(p, &ast.RepeatStmt{})
	p.loopBody(s, p.tokens, func() {
		s.Stmts = p.statements()
		p.closeWith("until", "repeat", line)
		s.Condition = p.expression()
	})
	return s
}

// hiddenLoopVariables count against the limit on locals, as in Lua.
const hiddenLoopVariables = 3

func (p *parser) forStatement(line int) (s ast.Stmt) {
	first := p.newName(hiddenLoopVariables)
	switch p.token.kind {
	case "=":
		s = p.numericFor(first)
	case ",", "in":
		s = p.genericFor(first)
	default:
		p.failHere("'=' or 'in' expected")
	}
	p.closeWith("end", "for", line)
	return s
}

func (p *parser) numericFor(name string) ast.Stmt {
	p.expect("=")
	s := &ast.NumberForStmt{Name: name, Init: p.expression()}
	p.expect(",")
	if s.Limit = p.expression(); p.accept(",") {
		s.Step = p.expression()
	}
	p.expect("do")
	s.Stmts = p.forBody(here(p, s), name)
	return s
}

func (p *parser) genericFor(first string) ast.Stmt {
	s := &ast.GenericForStmt{Names: p.newNames(first, hiddenLoopVariables)}
	p.expect("in")
	Place(p.chunk, s, Site{Line: p.line, Names: []origin.Name{{Kind: "local", Text: "(for generator)"}}})
	s.Exprs = p.expressions()
	p.expect("do")
	s.Stmts = p.forBody(s, s.Names...)
	return s
}

func (p *parser) forBody(s ast.Stmt, names ...string) (body []ast.Stmt) {
	p.loopBody(s, p.tokens, func() {
		p.declare(make([]string, hiddenLoopVariables)...)
		p.declare(names...)
		body = p.statements()
	})
	return body
}

func (p *parser) functionStatement(line int) ast.Stmt {
	var target ast.Expr = p.variable(p.name())
	for links := 1; p.accept("."); links++ {
		p.checkChain(links)
		target = p.field(target)
	}
	var self []string
	if p.accept(":") {
		target, self = p.field(target), []string{"self"}
	}
	p.chunk.Site(target).Line = line
	return here(p, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{p.function(line, self...)}})
}

func (p *parser) localFunction() []ast.Stmt {
	name := p.newName(0)
	p.declare(name)
	target := p.variable(name)
	return []ast.Stmt{
		here(p, &ast.LocalAssignStmt{Names: []string{name}}),
		here(p, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{p.function(p.line)}}),
	}
}

func (p *parser) localStatement() ast.Stmt {
	s := &ast.LocalAssignStmt{Names: p.newNames(p.newName(0), 0)}
	if p.accept("=") {
		s.Exprs = p.expressions()
	}
	p.declare(s.Names...)
	return here(p, s)
}

func (p *parser) returnStatement() ast.Stmt {
	s := &ast.ReturnStmt{}
	if !p.atBlockEnd() && p.token.kind != ";" {
		s.Exprs = p.expressions()
	}
	return here(p, s)
}

func (p *parser) callOrAssignment() ast.Stmt {
	e, parenthesised := p.suffixed()
	if _, isCall := e.(*ast.FuncCallExpr); isCall && !parenthesised {
		return here(p, &ast.FuncCallStmt{Expr: e})
	}
	s := &ast.AssignStmt{}
	for {
		if _, isCall := e.(*ast.FuncCallExpr); isCall || parenthesised {
			p.failHere("syntax error")
		}
		if s.Lhs = append(s.Lhs, e); !p.accept(",") {
			break
		}
		e, parenthesised = p.suffixed()
		p.checkLimit(p.fn, len(s.Lhs), maxLevels-p.levels, "variables in assignment")
	}
	p.expect("=")
	s.Rhs = p.expressions()
	for _, target := range s.Lhs {
		p.settle(target)
	}
	return here(p, s)
}
