package rewrite

import (
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// literalValue is the value of a literal, or Go's nil for any other expression.
func literalValue(e ast.Expr) lua.LValue {
	switch e := e.(type) {
	case *ast.NilExpr:
		return lua.LNil
	case *ast.TrueExpr:
		return lua.LTrue
	case *ast.FalseExpr:
		return lua.LFalse
	case *ast.StringExpr:
		return lua.LString(e.Value)
	case *ast.NumberExpr:
		n, _ := luart.ParseNumber(e.Value)
		return lua.LNumber(n)
	}
	return nil
}

func isLiteral(e ast.Expr) bool {
	_, ok := e.(ast.ConstExpr)
	return ok
}

// opaque is a constant that the compiler can't see. It compiles to the read of
// a global, which the linker turns into a load of the value.
func (r *rewriter) opaque(at ast.Expr, value lua.LValue) ast.Expr {
	return syntax.Place(r.chunk, &ast.IdentExpr{Value: syntax.Placeholder}, syntax.Site{Line: r.chunk.Site(at).Line, Constant: value})
}

// evaluateNumbers reads numerals and does arithmetic on them before the
// compiler can. It reads 010 as octal and 1e999 as NaN, and folds % and ^ to
// other results than Lua's.
func (r *rewriter) evaluateNumbers(e ast.Expr) ast.Expr {
	switch op := e.(type) {
	case *ast.NumberExpr:
		return r.number(e, float64(literalValue(e).(lua.LNumber)))
	case *ast.UnaryMinusOpExpr:
		if n, ok := literalValue(op.Expr).(lua.LNumber); ok {
			return r.number(e, -float64(n))
		}
	case *ast.ArithmeticOpExpr:
		a, aIsNumber := literalValue(op.Lhs).(lua.LNumber)
		b, bIsNumber := literalValue(op.Rhs).(lua.LNumber)
		if aIsNumber && bIsNumber {
			opcode := lua.OP_ADD + strings.Index("+-*/%^", op.Operator)
			return r.number(e, luart.Arithmetic(opcode, float64(a), float64(b)))
		}
	}
	return e
}

func (r *rewriter) number(at ast.Expr, n float64) ast.Expr {
	if math.IsNaN(n) {
		return r.opaque(at, lua.LNumber(n)) // no numeral keeps its sign
	}
	e := &ast.NumberExpr{Value: strconv.FormatFloat(n, 'e', -1, 64)}
	e.SetLine(at.Line())
	return e
}

// compilerConstants is how many distinct constants of a chunk the compiler gets to see.
const compilerConstants = 512

// poolConstants hands the further literals, global names and method names of a
// big chunk to the linker. The compiler searches its whole list for each one,
// which takes seconds for a script with a few thousand lines of data.
func (r *rewriter) poolConstants(e ast.Expr) ast.Expr {
	switch node := e.(type) {
	case *ast.NumberExpr:
		if !r.admit(node.Value) {
			return r.opaque(e, literalValue(e))
		}
	case *ast.StringExpr:
		if !r.admit(node.Value) {
			return r.opaque(e, literalValue(e))
		}
	case *ast.IdentExpr:
		if site := r.chunk.Site(e); site.Local == nil && site.Constant == nil && !r.admit(node.Value) {
			site.Key, node.Value = node.Value, syntax.Placeholder
		}
	case *ast.FuncCallExpr:
		if node.Receiver != nil && !r.admit(node.Method) {
			r.chunk.Site(e).Key, node.Method = node.Method, syntax.Placeholder
		}
	}
	return e
}

func (r *rewriter) admit(constant string) bool {
	if r.constants == nil {
		r.constants = make(map[string]bool)
	}
	if len(r.constants) < compilerConstants {
		r.constants[constant] = true
		return true
	}
	return r.constants[constant]
}
