package rewrite

import "github.com/yuin/gopher-lua/ast"

func (r *rewriter) block(list []ast.Stmt) {
	for i, s := range list {
		r.inStatement(s)
		for _, rule := range r.stmtRules {
			list[i] = rule(r, list[i])
		}
	}
}

func (r *rewriter) list(list []ast.Expr) {
	for i := range list {
		r.visit(&list[i])
	}
}

func (r *rewriter) visit(places ...*ast.Expr) {
	for _, e := range places {
		if *e == nil {
			continue
		}
		r.inExpression(*e)
		for _, rule := range r.exprRules {
			*e = rule(r, *e)
		}
	}
}

func (r *rewriter) inStatement(s ast.Stmt) {
	switch s := s.(type) {
	case *ast.AssignStmt:
		r.list(s.Lhs)
		r.list(s.Rhs)
	case *ast.LocalAssignStmt:
		r.list(s.Exprs)
	case *ast.FuncCallStmt:
		r.visit(&s.Expr)
	case *ast.ReturnStmt:
		r.list(s.Exprs)
	case *ast.DoBlockStmt:
		r.block(s.Stmts)
	case *ast.IfStmt:
		r.visit(&s.Condition)
		r.block(s.Then)
		r.block(s.Else)
	case *ast.WhileStmt:
		r.visit(&s.Condition)
		r.block(s.Stmts)
	case *ast.RepeatStmt:
		r.block(s.Stmts)
		r.visit(&s.Condition)
	case *ast.NumberForStmt:
		r.visit(&s.Init, &s.Limit, &s.Step)
		r.block(s.Stmts)
	case *ast.GenericForStmt:
		r.list(s.Exprs)
		r.block(s.Stmts)
	}
}

func (r *rewriter) inExpression(e ast.Expr) {
	switch e := e.(type) {
	case *ast.AttrGetExpr:
		r.visit(&e.Object, &e.Key)
	case *ast.TableExpr:
		for _, f := range e.Fields {
			r.visit(&f.Key, &f.Value)
		}
	case *ast.FuncCallExpr:
		r.visit(&e.Func, &e.Receiver)
		r.list(e.Args)
	case *ast.LogicalOpExpr:
		r.visit(&e.Lhs, &e.Rhs)
	case *ast.RelationalOpExpr:
		r.visit(&e.Lhs, &e.Rhs)
	case *ast.StringConcatOpExpr:
		r.visit(&e.Lhs, &e.Rhs)
	case *ast.ArithmeticOpExpr:
		r.visit(&e.Lhs, &e.Rhs)
	case *ast.UnaryMinusOpExpr:
		r.visit(&e.Expr)
	case *ast.UnaryNotOpExpr:
		r.visit(&e.Expr)
	case *ast.UnaryLenOpExpr:
		r.visit(&e.Expr)
	case *ast.FunctionExpr:
		r.block(e.Stmts)
	}
}
