package debugger

import (
	"strings"

	"github.com/yuin/gopher-lua/ast"
)

// A local is a variable in scope, and leads to those declared before it in its function.
type local struct {
	name     string
	register int
	earlier  *local
}

func (v *local) and(names ...string) *local {
	for _, name := range names {
		next := &local{name: name, earlier: v}
		if v != nil {
			next.register = v.register + 1
		}
		v = next
	}
	return v
}

// hidden picks out the marker and the rewrites' locals. Lua shows those that a for loop keeps for itself.
func (v *local) hidden() bool { return v.name[0] == '(' && !strings.HasPrefix(v.name, "(for ") }

// scopes tells each point its locals. It walks the rewritten tree, since the rewrites' own locals take registers too.
type scopes map[ast.Expr]*point

func (points scopes) block(list []ast.Stmt, in *local) *local {
	for _, s := range list {
		switch s := s.(type) {
		case *ast.LocalAssignStmt:
			points.visit(in, s.Exprs...)
			in = in.and(s.Names...)
		case *ast.AssignStmt:
			points.visit(in, s.Lhs...)
			points.visit(in, s.Rhs...)
		case *ast.FuncCallStmt:
			points.visit(in, s.Expr)
		case *ast.ReturnStmt:
			points.visit(in, s.Exprs...)
		case *ast.DoBlockStmt:
			points.block(s.Stmts, in)
		case *ast.IfStmt:
			points.visit(in, s.Condition)
			points.block(s.Then, in)
			points.block(s.Else, in)
		case *ast.WhileStmt:
			points.visit(in, s.Condition)
			points.block(s.Stmts, in)
		case *ast.RepeatStmt:
			points.visit(points.block(s.Stmts, in), s.Condition)
		case *ast.NumberForStmt:
			points.visit(in, s.Init, s.Limit, s.Step)
			points.block(s.Stmts, in.and("(for index)", "(for limit)", "(for step)", s.Name))
		case *ast.GenericForStmt:
			points.visit(in, s.Exprs...)
			points.block(s.Stmts, in.and("(for generator)", "(for state)", "(for control)").and(s.Names...))
		}
	}
	return in
}

func (points scopes) visit(in *local, list ...ast.Expr) {
	for _, e := range list {
		switch e := e.(type) {
		case *ast.FuncCallExpr:
			if p := points[e]; p != nil {
				p.locals = in
			}
			points.visit(in, e.Func, e.Receiver)
			points.visit(in, e.Args...)
		case *ast.AttrGetExpr:
			points.visit(in, e.Object, e.Key)
		case *ast.TableExpr:
			for _, f := range e.Fields {
				points.visit(in, f.Key, f.Value)
			}
		case *ast.LogicalOpExpr:
			points.visit(in, e.Lhs, e.Rhs)
		case *ast.RelationalOpExpr:
			points.visit(in, e.Lhs, e.Rhs)
		case *ast.StringConcatOpExpr:
			points.visit(in, e.Lhs, e.Rhs)
		case *ast.ArithmeticOpExpr:
			points.visit(in, e.Lhs, e.Rhs)
		case *ast.UnaryMinusOpExpr:
			points.visit(in, e.Expr)
		case *ast.UnaryNotOpExpr:
			points.visit(in, e.Expr)
		case *ast.UnaryLenOpExpr:
			points.visit(in, e.Expr)
		case *ast.FunctionExpr:
			parameters := (*local)(nil).and(e.ParList.Names...)
			if e.ParList.HasVargs {
				parameters = parameters.and("arg")
			}
			points.block(e.Stmts, parameters)
		}
	}
}
