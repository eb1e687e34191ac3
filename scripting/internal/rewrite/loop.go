package rewrite

import "github.com/yuin/gopher-lua/ast"

// loopBody is the place of a loop's statements, or nil if s is no loop.
func loopBody(s ast.Stmt) *[]ast.Stmt {
	switch s := s.(type) {
	case *ast.WhileStmt:
		return &s.Stmts
	case *ast.RepeatStmt:
		return &s.Stmts
	case *ast.NumberForStmt:
		return &s.Stmts
	case *ast.GenericForStmt:
		return &s.Stmts
	}
	return nil
}

// hideConstantCondition and hideConstantOperand make a tested constant look
// like a variable. The compiler turns such a test into a bare jump, and when a
// loop jumps back to a jump it misreads the distance and lands anywhere.
func (r *rewriter) hideConstantCondition(s ast.Stmt) ast.Stmt {
	switch s := s.(type) {
	case *ast.IfStmt:
		r.hideTest(&s.Condition)
	case *ast.WhileStmt:
		if !isForever(s) {
			r.hideTest(&s.Condition)
		}
	}
	return s
}

func (r *rewriter) hideConstantOperand(e ast.Expr) ast.Expr {
	if logical, ok := e.(*ast.LogicalOpExpr); ok {
		r.hideTest(&logical.Lhs)
	}
	return e
}

func (r *rewriter) hideTest(test *ast.Expr) {
	if not, ok := (*test).(*ast.UnaryNotOpExpr); ok {
		r.hideTest(&not.Expr)
	} else if value := literalValue(*test); value != nil {
		*test = r.opaque(*test, value)
	}
}

func isForever(s *ast.WhileStmt) bool {
	_, ok := s.Condition.(*ast.TrueExpr)
	return ok
}

// padLoopHead puts an instruction in front of a loop body that starts with
// `break`, the one other way for a loop to jump back to a jump.
func (r *rewriter) padLoopHead(s ast.Stmt) ast.Stmt {
	if body := loopBody(s); body != nil && mayStartWithJump(*body) {
		*body = append([]ast.Stmt{r.declare(s, []string{temporary(0)})}, *body...)
	}
	return s
}

func mayStartWithJump(body []ast.Stmt) bool {
	if len(body) == 0 {
		return true
	}
	switch first := body[0].(type) {
	case *ast.BreakStmt:
		return true
	case *ast.DoBlockStmt:
		return mayStartWithJump(first.Stmts)
	}
	return false
}

// closeOnBreak starts a loop body with
//
//	local t; if false then return function() return t end end
//
// The compiler lets `break` detach closures from the loop's locals only if one
// of the body's own, not of a block inside it, is already known to be captured.
func (r *rewriter) closeOnBreak(s ast.Stmt) ast.Stmt {
	body := loopBody(s)
	if body == nil || !r.chunk.Site(s).BreaksPastClosure {
		return s
	}
	giveBack := func(e ast.Expr) []ast.Stmt {
		return []ast.Stmt{like(r, s, &ast.ReturnStmt{Exprs: []ast.Expr{e}})}
	}
	closure := like(r, s, &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: giveBack(r.use(s, temporary(0)))})
	never := like(r, s, &ast.IfStmt{Condition: like(r, s, &ast.FalseExpr{}), Then: giveBack(closure)})
	*body = append([]ast.Stmt{r.declare(s, []string{temporary(0)}), never}, *body...)
	return s
}

// iteratorThroughLocals evaluates the expressions of a generic for into three
// locals first. The compiler counts them against the loop's variables and not
// against three, so `for k in next, t` starts from a stale register, and it
// loses the result of an inner call in `for k in f().g(x)`.
func (r *rewriter) iteratorThroughLocals(s ast.Stmt) ast.Stmt {
	loop, ok := s.(*ast.GenericForStmt)
	if !ok || len(loop.Exprs) == 1 && isPlainCall(loop.Exprs[0]) {
		return s
	}
	names := []string{temporary(0), temporary(1), temporary(2)}
	declaration := r.declare(s, names, loop.Exprs...)
	loop.Exprs = []ast.Expr{r.use(s, names[0]), r.use(s, names[1]), r.use(s, names[2])}
	return r.enclose(s, declaration, loop)
}

// isPlainCall recognises f(...), a.f(...) and a:f(...) with all their results.
func isPlainCall(e ast.Expr) bool {
	call, ok := e.(*ast.FuncCallExpr)
	if !ok || call.AdjustRet {
		return false
	}
	head := call.Func
	if head == nil {
		head = call.Receiver
	} else if field, ok := head.(*ast.AttrGetExpr); ok && isLiteral(field.Key) {
		head = field.Object
	}
	_, ok = head.(*ast.IdentExpr)
	return ok
}
