// Package rewrite changes a syntax tree so that gopher-lua's compiler gets it
// right. Each rewrite steers around one fault of that compiler, and touches
// only the constructs that can meet the fault.
//
// A rewrite keeps the program's meaning, and moves nodes without copying them,
// so that lines and variable names in errors stay as the parser found them.
package rewrite

import (
	"strconv"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// A rule is one rewrite. It is given every statement or every expression,
// inner ones first, and returns the node or its replacement. The next rule gets
// that, but none of the new nodes inside it.
type rule struct {
	name string
	stmt func(*rewriter, ast.Stmt) ast.Stmt
	expr func(*rewriter, ast.Expr) ast.Expr
}

// rules lists the rewrites in the order in which they run.
func rules() []rule {
	return []rule{
		{name: "spreadLongArguments", expr: (*rewriter).spreadLongArguments},
		{name: "explicitKeys", expr: (*rewriter).explicitKeys},
		{name: "singleValuedField", expr: (*rewriter).singleValuedField},
		{name: "evaluateNumbers", expr: (*rewriter).evaluateNumbers},
		{name: "outerNameInFunctionValue", stmt: (*rewriter).outerNameInFunctionValue},
		{name: "assignThroughTemporaries", stmt: (*rewriter).assignThroughTemporaries},
		{name: "hideConstantTests", stmt: (*rewriter).hideConstantCondition, expr: (*rewriter).hideConstantOperand},
		{name: "padLoopHead", stmt: (*rewriter).padLoopHead},
		{name: "closeOnBreak", stmt: (*rewriter).closeOnBreak},
		{name: "iteratorThroughLocals", stmt: (*rewriter).iteratorThroughLocals},
	}
}

// Apply rewrites a chunk in place.
func Apply(chunk *syntax.Chunk) {
	apply(chunk, rules())
	// This takes a pass of its own, since it has to see the nodes that the others make, and they the literals.
	if chunk.Nodes() > compilerConstants {
		apply(chunk, []rule{{expr: (*rewriter).poolConstants}})
	}
}

// apply makes one pass over the tree.
func apply(chunk *syntax.Chunk, rules []rule) {
	r := &rewriter{chunk: chunk}
	for _, rule := range rules {
		if rule.stmt != nil {
			r.stmtRules = append(r.stmtRules, rule.stmt)
		}
		if rule.expr != nil {
			r.exprRules = append(r.exprRules, rule.expr)
		}
	}
	r.block(chunk.Body)
}

type rewriter struct {
	chunk     *syntax.Chunk
	stmtRules []func(*rewriter, ast.Stmt) ast.Stmt
	exprRules []func(*rewriter, ast.Expr) ast.Expr
	// constants are those that poolConstants has left to the compiler.
	constants map[string]bool
}

// like puts a new node on the line of an existing one.
func like[N ast.PositionHolder](r *rewriter, model ast.PositionHolder, node N) N {
	return syntax.Place(r.chunk, node, syntax.Site{Line: r.chunk.Site(model).Line})
}

// temporary is a name that no script can spell.
func temporary(i int) string { return "(temporary " + strconv.Itoa(i) + ")" }

// use reads a local that a rewrite has declared.
func (r *rewriter) use(at ast.PositionHolder, name string) ast.Expr {
	site := syntax.Site{Line: r.chunk.Site(at).Line, Local: &syntax.Variable{}}
	return syntax.Place(r.chunk, &ast.IdentExpr{Value: name}, site)
}

func (r *rewriter) declare(at ast.PositionHolder, names []string, values ...ast.Expr) ast.Stmt {
	return like(r, at, &ast.LocalAssignStmt{Names: names, Exprs: values})
}

func (r *rewriter) enclose(at ast.PositionHolder, body ...ast.Stmt) ast.Stmt {
	return like(r, at, &ast.DoBlockStmt{Stmts: body})
}

// local is the variable that e names, or nil if e is anything else.
func (r *rewriter) local(e ast.Expr) *syntax.Variable {
	if _, ok := e.(*ast.IdentExpr); ok {
		return r.chunk.Site(e).Local
	}
	return nil
}
