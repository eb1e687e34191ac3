package rewrite

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// outerNameInFunctionValue appends a nil to `local f = function() ... end`.
// The compiler takes that exact shape for `local function f`, and lets the
// body see the new f in place of an outer one.
func (r *rewriter) outerNameInFunctionValue(s ast.Stmt) ast.Stmt {
	if local, ok := s.(*ast.LocalAssignStmt); ok && len(local.Names) == 1 && len(local.Exprs) == 1 {
		if _, ok := local.Exprs[0].(*ast.FunctionExpr); ok {
			local.Exprs = append(local.Exprs, like(r, s, &ast.NilExpr{}))
		}
	}
	return s
}

// assignThroughTemporaries evaluates all parts of an assignment into new
// locals and then stores them one at a time, from right to left as Lua does.
// The compiler writes straight into a target while the old value is still
// needed, so that `a, b = b, a` gives two equal values.
func (r *rewriter) assignThroughTemporaries(s ast.Stmt) ast.Stmt {
	assignment, ok := s.(*ast.AssignStmt)
	if !ok || r.compilesRight(assignment) {
		return s
	}
	var body []ast.Stmt
	for i, target := range assignment.Lhs {
		index, ok := target.(*ast.AttrGetExpr)
		if !ok {
			continue
		}
		for _, part := range []*ast.Expr{&index.Object, &index.Key} {
			if _, isName := (*part).(*ast.StringExpr); isName && part == &index.Key || r.staysPut(*part, assignment.Lhs[i+1:]) {
				continue
			}
			name := temporary(len(body))
			body = append(body, r.declare(s, []string{name}, *part))
			*part = r.use(s, name)
		}
	}
	values := make([]string, len(assignment.Lhs))
	for i := range values {
		values[i] = temporary(len(body) + i)
	}
	body = append(body, r.declare(s, values, assignment.Rhs...))
	for i, target := range slices.Backward(assignment.Lhs) {
		body = append(body, like(r, s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{r.use(s, values[i])}}))
	}
	return r.enclose(s, body...)
}

// compilesRight reports whether an assignment is of a shape that needs no help.
func (r *rewriter) compilesRight(s *ast.AssignStmt) bool {
	if len(s.Lhs) > 1 || len(s.Rhs) > 1 {
		return false
	}
	if index, ok := s.Lhs[0].(*ast.AttrGetExpr); ok {
		// A constant can't be the object of a store. And Lua reads a local key
		// last, after a call on the right has had the chance to change it.
		key := r.local(index.Key)
		return !isLiteral(index.Object) && (key == nil || !key.Captured)
	}
	if r.local(s.Lhs[0]) == nil {
		return true
	}
	switch value := s.Rhs[0].(type) {
	case *ast.LogicalOpExpr:
		return false // the target is skipped, or overwritten too soon
	case *ast.FuncCallExpr:
		return syntax.IsMultiple(value) // in parentheses it overwrites the locals after the target
	}
	return true
}

// staysPut reports whether Lua uses e in place and not a copy: it is a local of
// this function, and none of the targets that are stored first.
func (r *rewriter) staysPut(e ast.Expr, storedFirst []ast.Expr) bool {
	v := r.local(e)
	return v != nil && !r.chunk.Site(e).IsUpvalue() &&
		!slices.ContainsFunc(storedFirst, func(target ast.Expr) bool { return r.local(target) == v })
}
