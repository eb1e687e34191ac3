package debugger

import (
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
	"github.com/tandemkv/tandem/scripting/internal/rewrite"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// A point is a place where the instrumented script calls the debugger. The call returns its
// arguments, so it can stand around any expression.
//
// Lua 5.1 stops before an instruction whose line differs from that of the one before, and after
// a jump back. So a point goes wherever Lua's compiler would begin the instructions of another line.
type point struct {
	kind pointKind
	line int
	// locals are those in scope, the latest first. At a block's end, Lua takes some of them to have ended already.
	locals *local
	ended  int
}

type pointKind uint8

const (
	plainPoint pointKind = iota
	// A loopPoint stands for a jump back. It never stops, and makes the next point count as a new line.
	loopPoint
	// A jumpPoint is a jump forward. Lua leads any jump to it straight on, so it doesn't count after a breakPoint, which never stops.
	jumpPoint
	breakPoint
)

// marker is the first local of each function. It holds the point that the call has last passed.
const marker = "(debugger)"

// Compile is luavm.Compile for the source that the session debugs.
func (s *Session) Compile(source, chunkName string) (*luavm.Chunk, error) {
	chunk, err := syntax.Parse(source, chunkName)
	if err != nil {
		return nil, err
	}
	w := &instrumenter{session: s, chunk: chunk, points: map[ast.Expr]*point{}, aliases: map[string]bool{}}
	chunk.Body, chunk.KeepsUpvalueNames = w.body(chunk.Body, max(chunk.LastLine, 1)), true
	rewrite.Apply(chunk)
	scopes(w.points).block(chunk.Body, nil)
	proto, err := compile.Tree(chunk, chunkName)
	if err != nil {
		return nil, err
	}
	return luavm.ChunkOf(proto), nil
}

// An instrumenter follows the order in which Lua evaluates a chunk.
type instrumenter struct {
	session *Session
	chunk   *syntax.Chunk
	points  map[ast.Expr]*point // by their calls
	// aliases are the names of locals such as `local rcall = redis.call`.
	aliases map[string]bool
	position
}

// A position is how far a statement has got.
type position struct {
	// line is that of the latest instruction, or 0 if that depends on the way taken.
	line int
	// fresh holds until the statement's first instruction, whose point is then put in opening.
	fresh   bool
	opening []ast.Stmt
	// last is what has just been evaluated.
	last *ast.Expr
}

func (w *instrumenter) site(node ast.PositionHolder) *syntax.Site { return w.chunk.Site(node) }

func place[N ast.PositionHolder](w *instrumenter, line int, node N) N {
	return syntax.Place(w.chunk, node, syntax.Site{Line: line})
}

func (w *instrumenter) call(kind pointKind, line int, args ...ast.Expr) *ast.FuncCallExpr {
	p, session := &point{kind: kind, line: line}, w.session
	hook := &lua.LFunction{IsG: true, GFunction: func(l *lua.LState) int {
		session.reach(l, p)
		return l.GetTop()
	}}
	callee := syntax.Place(w.chunk, &ast.IdentExpr{Value: "(point)"}, syntax.Site{Line: line, Constant: hook})
	call := place(w, line, &ast.FuncCallExpr{Func: callee, Args: args})
	w.points[call] = p
	return call
}

func (w *instrumenter) pass(kind pointKind, line int) ast.Stmt {
	return place(w, line, &ast.FuncCallStmt{Expr: w.call(kind, line)})
}

// leave is pass for a point at which some locals have ended.
func (w *instrumenter) leave(kind pointKind, line, ended int) ast.Stmt {
	call := w.call(kind, line)
	w.points[call].ended = ended
	return place(w, line, &ast.FuncCallStmt{Expr: call})
}

// declared counts a block's own locals.
func declared(list []ast.Stmt) (count int) {
	for _, s := range list {
		if declaration, ok := s.(*ast.LocalAssignStmt); ok {
			count += len(declaration.Names)
		}
	}
	return count
}

// emit notes that Lua has an instruction of the given line here.
func (w *instrumenter) emit(line int) {
	switch {
	case w.fresh:
		w.fresh, w.opening = false, []ast.Stmt{w.pass(plainPoint, line)}
	case w.last == nil:
		return
	case line != w.line:
		around := w.call(plainPoint, line, *w.last)
		around.AdjustRet, *w.last = !syntax.IsMultiple(*w.last), around
	}
	w.line = line
}

func (w *instrumenter) body(list []ast.Stmt, endLine int) []ast.Stmt {
	declaration := place(w, endLine, &ast.LocalAssignStmt{Names: []string{marker}})
	return slices.Concat([]ast.Stmt{declaration}, w.block(list, true), []ast.Stmt{w.leave(plainPoint, endLine, math.MaxInt)})
}

// block takes a function's own block as cleared: its registers are nil, as they are after a local
// without a value, and Lua has no instruction for another such local.
func (w *instrumenter) block(list []ast.Stmt, cleared bool) (result []ast.Stmt) {
	defer func(outer position) { w.position = outer }(w.position)
	var held []ast.Stmt
	for i, s := range list {
		declaration, declares := s.(*ast.LocalAssignStmt)
		if declares && w.site(s).First == 0 {
			held = list[i : i+1] // the name of a `local function`, which doesn't show until the function exists
			continue
		}
		w.position = position{fresh: true}
		onlyNils := declares && !slices.ContainsFunc(declaration.Exprs, func(e ast.Expr) bool { return !is[*ast.NilExpr](e) })
		switch {
		case is[*ast.BreakStmt](s) && i > 0:
			result, w.opening = w.thenJump(result, w.site(s).Line, -declared(result)), []ast.Stmt{w.pass(breakPoint, w.site(s).Line)}
		case held != nil:
			w.values(s.(*ast.AssignStmt).Rhs) // Lua makes it in place
		case !onlyNils || !cleared:
			w.statement(s)
		}
		result = append(append(append(result, w.opening...), held...), s)
		cleared, held = onlyNils, nil
		if site := w.site(s); site.Closes {
			result = append(result, w.leave(plainPoint, site.Last, declared(list)))
		}
	}
	return result
}

func is[T any](node ast.PositionHolder) bool {
	_, ok := node.(T)
	return ok
}

func (w *instrumenter) statement(s ast.Stmt) {
	site := w.site(s)
	switch s := s.(type) {
	case *ast.LocalAssignStmt:
		n := len(s.Exprs)
		w.aliases[s.Names[0]] = n > 0 && w.inLibrary(s.Exprs[0])
		loads := n == 0 || endsInComparison(s.Exprs[n-1]) || n < len(s.Names) && !syntax.IsMultiple(s.Exprs[n-1])
		if w.values(s.Exprs); loads {
			w.emit(site.Line)
		}
	case *ast.AssignStmt:
		for _, target := range s.Lhs {
			if index, ok := target.(*ast.AttrGetExpr); ok {
				w.operands(&index.Object, &index.Key)
			}
		}
		w.values(s.Rhs)
		w.emit(w.site(s.Lhs[0]).Line)
	case *ast.FuncCallStmt:
		w.value(&s.Expr)
	case *ast.ReturnStmt:
		tail := len(s.Exprs) == 1 && w.leavesForGood(s.Exprs[0])
		if w.values(s.Exprs); !tail {
			w.emit(site.Line)
		}
	case *ast.BreakStmt:
		w.opening = []ast.Stmt{w.pass(plainPoint, site.Line), w.pass(breakPoint, site.Line)}
	case *ast.DoBlockStmt:
		s.Stmts = w.block(s.Stmts, false)
	case *ast.IfStmt:
		w.test(&s.Condition, site.Line)
		if len(s.Else) > 0 {
			s.Then = w.jumpingBlock(s.Then, site.Line)
		} else {
			s.Then = w.block(s.Then, false)
		}
		breaks := len(s.Else) == 1 && is[*ast.BreakStmt](s.Else[0])
		if s.Else = w.block(s.Else, false); breaks {
			s.Else = s.Else[1:] // the test jumps out of the loop itself
		}
	default:
		w.loop(s, site)
	}
}

// leavesForGood reports whether returning e is a tail call of a Lua function. That of a library's function comes back.
func (w *instrumenter) leavesForGood(e ast.Expr) bool {
	call, ok := e.(*ast.FuncCallExpr)
	return ok && !call.AdjustRet && !w.inLibrary(call.Func)
}

// inLibrary recognises a global, a field of one, and an alias of either.
func (w *instrumenter) inLibrary(e ast.Expr) bool {
	if field, ok := e.(*ast.AttrGetExpr); ok {
		e = field.Object
	}
	name, ok := e.(*ast.IdentExpr)
	return ok && (w.site(e).Local == nil || w.aliases[name.Value])
}

// endsInComparison recognises a value that Lua has yet to turn from a jump into true or false.
func endsInComparison(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.LogicalOpExpr:
		return endsInComparison(e.Rhs)
	case *ast.UnaryNotOpExpr:
		return endsInComparison(e.Expr)
	}
	return is[*ast.RelationalOpExpr](e)
}

func (w *instrumenter) loop(s ast.Stmt, site *syntax.Site) {
	switch s := s.(type) {
	case *ast.WhileStmt:
		w.fresh = false // the test is repeated, so its points must be inside it
		w.test(&s.Condition, site.Line)
		s.Stmts = append(w.jumpingBlock(s.Stmts, site.Line), w.pass(loopPoint, 0))
	case *ast.RepeatStmt:
		if n := len(s.Stmts); n > 0 {
			w.site(s.Stmts[n-1]).Closes = false // its locals last through the test
		}
		s.Stmts = w.block(s.Stmts, false)
		if w.test(&s.Condition, site.Last); w.fresh {
			w.emit(site.Last)
		}
		s.Stmts, w.opening = append(s.Stmts, w.opening...), nil
		s.Condition = place(w, site.Last, &ast.LogicalOpExpr{Operator: "or", Lhs: s.Condition, Rhs: w.call(loopPoint, 0)})
	case *ast.NumberForStmt:
		w.value(&s.Init)
		if w.value(&s.Limit); s.Step != nil {
			w.value(&s.Step)
		}
		w.emit(site.Line)
		s.Stmts = w.forBody(s.Stmts, site.First, 1)
	case *ast.GenericForStmt:
		end := w.end(s.Exprs[len(s.Exprs)-1])
		w.values(s.Exprs)
		w.emit(end)
		s.Stmts = w.forBody(s.Stmts, site.Line, len(s.Names))
	}
}

// forBody has the loop's step, which is on the given line, come before and after each round.
func (w *instrumenter) forBody(list []ast.Stmt, line, variables int) []ast.Stmt {
	w.emit(line)
	return slices.Concat([]ast.Stmt{w.pass(loopPoint, 0)}, w.block(list, false), []ast.Stmt{w.leave(plainPoint, line, variables+declared(list))})
}

// jumpingBlock is block for one that a jump follows. That is on the block's last line, or else on the one given.
func (w *instrumenter) jumpingBlock(list []ast.Stmt, line int) []ast.Stmt {
	if n := len(list); n > 0 {
		line = w.site(list[n-1]).Last
	}
	return w.thenJump(w.block(list, false), line, 0)
}

// thenJump adds the jump to the one way that runs into it. By then the list's locals have ended, and some more.
func (w *instrumenter) thenJump(list []ast.Stmt, line, ended int) []ast.Stmt {
	ended += declared(list)
	if n := len(list); n > 0 {
		switch s := list[n-1].(type) {
		case *ast.WhileStmt:
			return list
		case *ast.IfStmt:
			if len(s.Else) > 0 {
				s.Else = w.thenJump(s.Else, line, ended)
			} else {
				s.Then = w.thenJump(s.Then, line, ended)
			}
			return list
		}
	}
	return append(list, w.leave(jumpPoint, line, ended))
}

// end is the line of an expression's last token.
func (w *instrumenter) end(e ast.Expr) int { return max(w.site(e).Line, w.site(e).Last) }

func (w *instrumenter) values(list []ast.Expr) {
	for i := range list {
		w.value(&list[i])
	}
}

// operands is value for where Lua uses a constant or a local in place.
func (w *instrumenter) operands(places ...*ast.Expr) {
	for _, e := range places {
		if site := w.site(*e); is[ast.ConstExpr](*e) || site.Local != nil && !site.IsUpvalue() {
			w.last = e
		} else {
			w.value(e)
		}
	}
}

func (w *instrumenter) value(at *ast.Expr) {
	site := w.site(*at)
	switch e := (*at).(type) {
	case *ast.AttrGetExpr:
		w.operands(&e.Object, &e.Key)
	case *ast.FuncCallExpr:
		if e.Receiver != nil {
			w.value(&e.Receiver)
		} else {
			w.value(&e.Func)
		}
		w.values(e.Args)
	case *ast.TableExpr:
		w.constructor(at, e, site)
		return
	case *ast.LogicalOpExpr:
		w.branch(at, e, w.value)
		return
	case *ast.RelationalOpExpr:
		w.operands(&e.Lhs, &e.Rhs)
	case *ast.ArithmeticOpExpr:
		w.operands(&e.Lhs, &e.Rhs)
	case *ast.StringConcatOpExpr:
		w.value(&e.Lhs)
		w.value(&e.Rhs)
	case *ast.UnaryMinusOpExpr:
		w.operands(&e.Expr)
	case *ast.UnaryNotOpExpr:
		w.operands(&e.Expr)
	case *ast.UnaryLenOpExpr:
		w.operands(&e.Expr)
	case *ast.FunctionExpr:
		site.UsesArg = e.ParList.HasVargs // `print` shows it
		e.Stmts, w.last = w.body(e.Stmts, site.Line), at
	default:
		w.last = at
	}
	w.emit(site.Line)
	w.last = at
}

func (w *instrumenter) constructor(at *ast.Expr, e *ast.TableExpr, site *syntax.Site) {
	w.emit(site.First)
	items := false
	for _, f := range e.Fields {
		if f.Key == nil {
			w.value(&f.Value)
			items = true
		} else {
			end := w.end(f.Value)
			w.operands(&f.Key, &f.Value)
			w.emit(end)
		}
	}
	if w.last = at; items {
		w.emit(site.Last)
	}
}

// branch goes through `and` or `or`, whose right side may be skipped.
func (w *instrumenter) branch(at *ast.Expr, e *ast.LogicalOpExpr, right func(*ast.Expr)) {
	w.test(&e.Lhs, w.site(e).First)
	if w.fresh {
		w.emit(w.site(e).First)
	}
	line := w.line
	w.last = nil
	if right(&e.Rhs); w.line != line {
		w.line = 0
	}
	w.last = at
}

// test goes through a condition, whose jump is on the given line unless it is a comparison's.
func (w *instrumenter) test(at *ast.Expr, line int) {
	switch e := (*at).(type) {
	case *ast.TrueExpr, *ast.NumberExpr, *ast.StringExpr:
	case *ast.RelationalOpExpr:
		w.value(at)
	case *ast.LogicalOpExpr:
		w.branch(at, e, func(right *ast.Expr) { w.test(right, line) })
	default:
		w.operands(at)
		w.emit(line)
	}
}
