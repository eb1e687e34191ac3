package syntax

import "github.com/yuin/gopher-lua/ast"

// Lua finds the name of a faulty value by reading its bytecode and taking every
// forward jump. So `a or b` has no name, as the first jump leaves the
// expression, but in `(a or b) and c` that jump lands on c, which lends its name.

// A truth is true, false or unknown.
type truth int8

const (
	unknown truth = 0
	isTrue  truth = 1
	isFalse truth = -1
)

// A flow says where taking every jump leads in an expression.
type flow struct {
	exit     truth // the value with which a jump leaves the expression, if one does
	constant truth // otherwise, that of the last operand if it is a constant
}

func (p *parser) flowOf(e ast.Expr) flow {
	switch e := e.(type) {
	case *ast.NilExpr, *ast.FalseExpr:
		return flow{constant: isFalse}
	case *ast.TrueExpr, *ast.StringExpr:
		return flow{constant: isTrue}
	case *ast.UnaryNotOpExpr:
		inner := p.flowOf(e.Expr)
		return flow{exit: -inner.exit, constant: -inner.constant}
	}
	site := p.chunk.Site(e)
	if site.numeral {
		return flow{constant: isTrue}
	}
	return site.flow
}

func (p *parser) logical(operator kind, left, right ast.Expr) ast.Expr {
	e := here(p, &ast.LogicalOpExpr{Operator: operator, Lhs: left, Rhs: right})
	site, first := p.chunk.Site(e), p.flowOf(left)
	decisive := isFalse
	if operator == "or" {
		decisive = isTrue
	}
	if first.exit == decisive || first.exit == unknown && first.constant != -decisive {
		site.flow.exit = decisive
	} else {
		site.flow, site.name = p.flowOf(right), p.chunk.Site(right).name
	}
	return e
}
