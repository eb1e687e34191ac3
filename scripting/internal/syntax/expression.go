package syntax

import (
	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// How tightly operators bind.
const (
	noOperator = iota
	orLevel
	andLevel
	comparisonLevel
	concatLevel
	sumLevel
	productLevel
	unaryLevel
	powerLevel
)

func precedence(operator kind) int {
	switch operator {
	case "or":
		return orLevel
	case "and":
		return andLevel
	case "<", ">", "<=", ">=", "==", "~=":
		return comparisonLevel
	case "..":
		return concatLevel
	case "+", "-":
		return sumLevel
	case "*", "/", "%":
		return productLevel
	case "^":
		return powerLevel
	}
	return noOperator
}

// IsMultiple reports whether e gives all of its values at the end of a list.
func IsMultiple(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}

// Truncate makes e give one value, as parentheses do.
func Truncate(e ast.Expr) {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
}

func (p *parser) expression() ast.Expr { return p.operation(noOperator) }

func (p *parser) expressions() []ast.Expr {
	list := []ast.Expr{p.expression()}
	for p.accept(",") {
		p.settle(list[len(list)-1])
		list = append(list, p.expression())
	}
	return list
}

// operation parses an expression whose operators all bind tighter than floor.
func (p *parser) operation(floor int) ast.Expr {
	p.descend()
	e := p.unary()
	for links := 1; precedence(p.token.kind) > floor; links++ {
		p.checkChain(links)
		operator := p.token.kind
		level := precedence(operator)
		if level == concatLevel || level == powerLevel {
			level-- // these group to the right
		}
		p.advance()
		p.settle(e)
		line := p.lastLine
		e = p.binary(operator, e, p.operation(level))
		p.chunk.Site(e).First = line
	}
	p.ascend()
	return e
}

func (p *parser) binary(operator kind, left, right ast.Expr) ast.Expr {
	switch precedence(operator) {
	case orLevel, andLevel:
		p.countBranch()
		return p.logical(operator, left, right)
	case comparisonLevel:
		p.countBranch()
		return here(p, &ast.RelationalOpExpr{Operator: operator, Lhs: left, Rhs: right})
	case concatLevel:
		return here(p, &ast.StringConcatOpExpr{Lhs: left, Rhs: right}, concatOperands(left, right)...)
	}
	e := here(p, &ast.ArithmeticOpExpr{Operator: operator, Lhs: left, Rhs: right}, left, right)
	p.weigh(e, left, right)
	return e
}

// weigh notes whether an arithmetic node is a constant, and what it will cost the compiler to find out.
func (p *parser) weigh(arithmetic ast.Expr, operands ...ast.Expr) {
	site := p.chunk.Site(arithmetic)
	site.weight, site.numeral = 1, true
	for _, operand := range operands {
		site.weight += p.chunk.Site(operand).weight
		site.numeral = site.numeral && p.chunk.Site(operand).numeral
	}
	p.spend(4 * site.weight)
}

// concatOperands flattens a chain of `..`, which becomes one instruction.
func concatOperands(left, right ast.Expr) []ast.Expr {
	operands := []ast.Expr{left}
	for {
		inner, ok := right.(*ast.StringConcatOpExpr)
		if !ok {
			return append(operands, right)
		}
		operands, right = append(operands, inner.Lhs), inner.Rhs
	}
}

func (p *parser) unary() ast.Expr {
	switch {
	case p.accept("not"):
		return here(p, &ast.UnaryNotOpExpr{Expr: p.operation(unaryLevel)})
	case p.accept("-"):
		operand := p.operation(unaryLevel)
		e := here(p, &ast.UnaryMinusOpExpr{Expr: operand}, operand)
		p.weigh(e, operand)
		return e
	case p.accept("#"):
		operand := p.operation(unaryLevel)
		return here(p, &ast.UnaryLenOpExpr{Expr: operand}, operand)
	}
	return p.operand()
}

func (p *parser) operand() ast.Expr {
	switch t := p.token; {
	case p.accept(numberToken):
		return Place(p.chunk, &ast.NumberExpr{Value: t.text}, Site{Line: p.lastLine, numeral: true})
	case p.accept(stringToken):
		return here(p, &ast.StringExpr{Value: t.value()})
	case p.accept("nil"):
		return here(p, &ast.NilExpr{})
	case p.accept("true"):
		return here(p, &ast.TrueExpr{})
	case p.accept("false"):
		return here(p, &ast.FalseExpr{})
	case t.kind == "..." && !p.fn.vararg:
		p.failHere("cannot use '...' outside a vararg function")
	case p.accept("..."):
		return here(p, &ast.Comma3Expr{})
	case t.kind == "{":
		return p.constructor()
	case p.accept("function"):
		return p.function(p.line)
	}
	e, _ := p.suffixed()
	return e
}

// suffixed parses a name or an expression in parentheses, and any fields,
// indexes and calls after it. parenthesised says that there were none after
// the parentheses.
func (p *parser) suffixed() (e ast.Expr, parenthesised bool) {
	switch line := p.line; {
	case p.token.kind == nameToken:
		e = p.variable(p.name())
	case p.accept("("):
		e, parenthesised = p.expression(), true
		p.closeWith(")", "(", line)
		p.settle(e)
		Truncate(e)
	default:
		p.failHere("unexpected symbol")
	}
	for links := 1; ; links++ {
		longer := p.suffix(e)
		if longer == nil {
			return e, parenthesised
		}
		p.checkChain(links)
		e, parenthesised = longer, false
	}
}

// suffix applies the next suffix to e, or gives nil if there is none.
func (p *parser) suffix(e ast.Expr) ast.Expr {
	switch k := p.token.kind; {
	case p.accept("."):
		return p.field(e)
	case p.accept("["):
		return p.index(e, p.bracketed())
	case p.accept(":"):
		method := p.name()
		p.settle(e)
		call := &ast.FuncCallExpr{Receiver: e, Method: method}
		return p.call(call, origin.Name{Kind: "method", Text: method}, p.chunk.Site(e).name)
	case k == "(", k == "{", k == stringToken:
		return p.call(&ast.FuncCallExpr{Func: e}, p.chunk.Site(e).name)
	}
	return nil
}

// bracketed parses what follows a '['.
func (p *parser) bracketed() ast.Expr {
	e := p.expression()
	p.expect("]")
	return e
}

func (p *parser) nameAsString() ast.Expr { return here(p, &ast.StringExpr{Value: p.name()}) }

func (p *parser) field(object ast.Expr) ast.Expr { return p.index(object, p.nameAsString()) }

func (p *parser) index(object, key ast.Expr) ast.Expr {
	e := here(p, &ast.AttrGetExpr{Object: object, Key: key}, object)
	name := origin.Name{Kind: "field", Text: "?"}
	if constant, ok := key.(*ast.StringExpr); ok {
		name.Text = constant.Value
	}
	p.chunk.Site(e).name = name
	return e
}

// call parses the arguments of e. names are those of the callee and of a method's object.
func (p *parser) call(e *ast.FuncCallExpr, names ...origin.Name) ast.Expr {
	line := p.line
	switch k := p.token.kind; {
	case k == "{", k == stringToken:
		e.Args = []ast.Expr{p.operand()}
	case k != "(":
		p.failHere("function arguments expected")
	case line != p.lastLine:
		p.failHere("ambiguous syntax (function call x new statement)")
	default:
		if p.advance(); !p.accept(")") {
			e.Args = p.expressions()
			if p.closeWith(")", "(", line); len(p.fn.locals)+1+len(e.Args) >= maxRegisters {
				p.failHere("function or expression too complex")
			}
			p.settle(e.Args[len(e.Args)-1])
		}
	}
	return Place(p.chunk, e, Site{Line: line, Last: p.lastLine, Names: names})
}

func (p *parser) constructor() ast.Expr {
	line := p.line
	e := Place(p.chunk, &ast.TableExpr{}, Site{Line: line, First: p.lastLine})
	site := p.chunk.Site(e)
	p.expect("{")
	for more := true; more && p.token.kind != "}"; {
		entry := p.entry()
		e.Fields = append(e.Fields, entry)
		more = p.accept(",") || p.accept(";")
		if entry.Key != nil {
			site.Fields++
			continue
		}
		p.settle(entry.Value)
		if last := !more || p.token.kind == "}"; !last || !IsMultiple(entry.Value) {
			site.Items++
		}
	}
	p.closeWith("}", "{", line)
	site.Last = p.lastLine
	if n := len(e.Fields); n > 0 && e.Fields[n-1].Key == nil {
		p.settle(e.Fields[n-1].Value)
	}
	return e
}

func (p *parser) entry() *ast.Field {
	var key ast.Expr
	switch {
	case p.token.kind == nameToken && p.lookAhead() == "=":
		key = p.nameAsString()
	case p.accept("["):
		key = p.bracketed()
	default:
		return &ast.Field{Value: p.expression()}
	}
	p.expect("=")
	return &ast.Field{Key: key, Value: p.expression()}
}
