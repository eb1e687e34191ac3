package syntax

import (
	"fmt"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// Lua's own limits.
const (
	maxLevels    = 200
	maxLocals    = 200
	maxUpvalues  = 60
	maxRegisters = 250
)

// Limits that keep gopher-lua's compiler quick, small and correct.
const (
	maxSource    = 64 << 20
	maxTokens    = 500_000
	maxFunctions = 10_000 // each takes about 18 KB while it is compiled
	maxChain     = 5_000  // operators or suffixes in a row, which the compiler recurses over
	// maxWork bounds the compiler's two quadratic habits: it searches for a
	// name through all blocks and locals, and tries to fold each arithmetic subtree anew.
	maxWork = 100_000_000
	// Labels and jump distances have 17 bits, and overflow unnoticed.
	maxBranches   = 25_000
	maxLoopTokens = 40_000
)

type parser struct {
	lexer
	chunk *Chunk
	fn    *function
	// latest belongs to the statement that was last completed.
	latest *Site

	token    token
	ahead    token // the token after it, if that has been read
	lastLine int   // where the token before it ended

	levels, tokens, functions, work int
	// elseifs counts the blocks that the compiler nests for the chains that are open.
	elseifs int

	// standIn is set if functions may be deferred. See ParseDeferring.
	standIn func(*Deferred) *origin.Function
	// cramped says that a statement since it was cleared might run the compiler out of registers.
	cramped bool
}

func (p *parser) advance() {
	p.lastLine = p.line
	if p.tokens++; p.tokens > maxTokens {
		p.fail(fmt.Sprintf("chunk has more than %d tokens", maxTokens))
	}
	p.spend(p.elseifs)
	p.cramped = p.cramped || p.mostRegisters() > safeRegisters
	if p.ahead.kind != "" {
		p.token, p.ahead = p.ahead, token{}
		return
	}
	p.token = p.scan()
}

func (p *parser) lookAhead() kind {
	p.ahead = p.scan()
	return p.ahead.kind
}

func (p *parser) failHere(problem string) { p.failNear(problem, p.token) }

func (p *parser) accept(k kind) bool {
	if p.token.kind != k {
		return false
	}
	p.advance()
	return true
}

func (p *parser) check(k kind) {
	if p.token.kind != k {
		p.failHere("'" + k + "' expected")
	}
}

func (p *parser) expect(k kind) {
	p.check(k)
	p.advance()
}

// closeWith expects the token that ends what opener began on the given line.
func (p *parser) closeWith(closer, opener kind, line int) {
	if p.token.kind != closer && line != p.line {
		p.failHere(fmt.Sprintf("'%s' expected (to close '%s' at line %d)", closer, opener, line))
	}
	p.expect(closer)
}

func (p *parser) name() string {
	name := p.token.text
	p.expect(nameToken)
	return name
}

func (p *parser) descend() {
	if p.levels++; p.levels > maxLevels {
		p.fail("chunk has too many syntax levels")
	}
}

func (p *parser) ascend() { p.levels-- }

func (p *parser) checkChain(links int) {
	if links > maxChain {
		p.failHere("function or expression too complex")
	}
}

func (p *parser) spend(work int) {
	if p.work += work; p.work > maxWork {
		p.failHere("function or expression too complex")
	}
}

func (p *parser) countBranch() {
	if p.fn.branches++; p.fn.branches > maxBranches {
		p.failHere("control structure too long")
	}
}

// here places a node on the line of the last token read, which is where Lua
// puts most instructions, with the names of its operands.
func here[N ast.PositionHolder](p *parser, node N, operands ...ast.Expr) N {
	site := Site{Line: p.lastLine}
	for i, operand := range operands {
		if name := p.chunk.Site(operand).name; name.Kind != "" {
			if site.Names == nil {
				site.Names = make([]origin.Name, len(operands))
			}
			site.Names[i] = name
		}
	}
	return Place(p.chunk, node, site)
}

// settle moves the read of a variable or a constant to the current line. Lua emits it only
// once it has seen what the value is for, which can be a line later.
func (p *parser) settle(e ast.Expr) {
	switch e.(type) {
	case *ast.IdentExpr, *ast.AttrGetExpr, ast.ConstExpr:
		p.chunk.Site(e).Line = p.lastLine
	}
}
