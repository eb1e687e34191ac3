package rewrite

import (
	"strconv"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// The compiler stores a constructor's items in batches, and can number only so many.
const (
	batchSize  = 50
	maxBatches = 511
)

// explicitKeys writes the items of a long constructor as [1]=a, [2]=b. After a
// full batch the compiler stores that batch again for a following field or
// final call, from registers that hold other things by then; and it drops the
// items after the last batch that it can number.
func (r *rewriter) explicitKeys(e ast.Expr) ast.Expr {
	table, ok := e.(*ast.TableExpr)
	if !ok {
		return e
	}
	items := r.chunk.Site(e).Items
	if onlyItems := items == len(table.Fields); items < batchSize || onlyItems && items <= batchSize*maxBatches {
		return e
	}
	index := 0
	for _, f := range table.Fields {
		switch {
		case f.Key != nil:
		case index == items:
			r.chunk.Site(f.Value).Offset = items
		default:
			index++
			f.Key = like(r, f.Value, &ast.NumberExpr{Value: strconv.Itoa(index)})
		}
	}
	return e
}

// singleValuedField puts the call in `{'a', k = f()}` in parentheses. The
// compiler otherwise takes the last field for an open list of items.
func (r *rewriter) singleValuedField(e ast.Expr) ast.Expr {
	if table, ok := e.(*ast.TableExpr); ok && len(table.Fields) > 0 {
		if last := table.Fields[len(table.Fields)-1]; last.Key != nil {
			syntax.Truncate(last.Value)
		}
	}
	return e
}
