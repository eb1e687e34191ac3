package rewrite

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// spreadLongArguments turns f(a1, ..., an, g()) into
// f(spread({a1, ..., an}, n, g())), which needs only a batch of registers. The
// compiler has 200 registers where Lua has 250.
func (r *rewriter) spreadLongArguments(e ast.Expr) ast.Expr {
	call, ok := e.(*ast.FuncCallExpr)
	if !ok || len(call.Args) <= 2*batchSize {
		return e
	}
	fixed, last := call.Args[:len(call.Args)-1], call.Args[len(call.Args)-1]
	table := like(r, e, &ast.TableExpr{})
	r.chunk.Site(table).Items = len(fixed)
	for _, arg := range fixed {
		syntax.Truncate(arg)
		table.Fields = append(table.Fields, &ast.Field{Value: arg})
	}
	call.Args = []ast.Expr{like(r, e, &ast.FuncCallExpr{
		Func: r.opaque(e, &lua.LFunction{IsG: true, GFunction: spread}),
		Args: []ast.Expr{table, like(r, e, &ast.NumberExpr{Value: strconv.Itoa(len(fixed))}), last},
	})}
	return e
}

// spread(t, n, ...) returns the first n items of t, and then its other arguments.
func spread(l *lua.LState) int {
	items, args := luart.Items(luart.CheckTable(l, 1))[:luart.CheckInt(l, 2)], l.GetTop()
	luart.GrowRegisters(l, layout.StateOf(l).Reg.Top+len(items)+args)
	for _, item := range items {
		l.Push(item)
	}
	for i := 3; i <= args; i++ {
		l.Push(l.Get(i))
	}
	return l.GetTop() - args
}
