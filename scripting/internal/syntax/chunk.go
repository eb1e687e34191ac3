// Package syntax parses Lua 5.1 into gopher-lua's syntax tree. It accepts what
// Redis accepts, words its errors the same way, and bounds the size of a chunk
// so that no source can stall the compiler.
//
// The line number of every node that it makes is really the index of a Site.
// gopher-lua's compiler copies a node's line to the instructions that it emits
// for the node, so each instruction can be traced back to its Site afterwards.
package syntax

import (
	"fmt"
	"strings"
	"sync"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// A Chunk is a parsed script. Function statements appear in it as the
// assignments that they stand for.
type Chunk struct {
	Body []ast.Stmt
	// LastLine is that of the last token.
	LastLine int
	// KeepsUpvalueNames asks the linker to leave them in the prototypes.
	KeepsUpvalueNames bool
	sites             []*siteBlock
	placed            int
}

// A Site is what is known about a node beyond its place in the tree.
type Site struct {
	// Line is the line that Lua reports for an error in this node.
	Line int
	// Names describes the node's operands, for error messages.
	Names []origin.Name

	// Local is the variable that a name refers to, or nil for a global.
	Local *Variable
	// Items and Fields count a constructor's entries, without a final call or `...`.
	Items, Fields int
	// UsesArg marks a vararg function that mentions its implicit arg table.
	UsesArg bool
	// BreaksPastClosure marks a loop with a break, and with a local that a closure captures.
	BreaksPastClosure bool

	// The debugger needs these to stop where Lua would.

	// First and Last are the lines that a statement spans. A call and a constructor have a Last too.
	// A constructor's First is the line of the token before it, and an operator's is its own.
	First, Last int
	// Closes marks the last statement of a block with a local that a closure captures.
	Closes bool

	// Rewrites leave these for the linker.

	// Constant makes a read of a global a load of this value, or a closure if it is an *origin.Function.
	Constant lua.LValue
	// Key replaces the name of a global or a method.
	Key string
	// Offset is the number of items before a constructor's final call or `...`.
	Offset int

	name    origin.Name // what an error calls this node's value
	weight  int         // the arithmetic operators at and directly below this node
	numeral bool        // it is arithmetic on nothing but numerals
	flow    flow
}

// IsUpvalue reports whether the node names a local of an outer function.
func (s *Site) IsUpvalue() bool { return s.name.Kind == "upvalue" }

// A Variable is one declaration of a local.
type Variable struct {
	name string
	loop *loop // the innermost loop around it in its function
	used bool
	// Captured says that an inner function refers to it.
	Captured bool
}

// Site gives the site of a node.
func (c *Chunk) Site(node ast.PositionHolder) *Site { return c.SiteAt(node.Line()) }

// SiteAt gives the site for what gopher-lua takes to be a line number. The
// few instructions that come from no node get one on line 0.
func (c *Chunk) SiteAt(index int) *Site {
	if index >= c.placed {
		index = 0
	}
	return &c.sites[index/sitesPerBlock][index%sitesPerBlock]
}

// Placeholder is the name of a global that stands for whatever its site holds.
const Placeholder = "(linked)"

// Nodes counts the nodes that have a site.
func (c *Chunk) Nodes() int { return c.placed }

// Place gives a new node a site of its own.
func Place[N ast.PositionHolder](c *Chunk, node N, site Site) N {
	node.SetLine(c.placed)
	*c.newSite() = site
	return node
}

const sitesPerBlock = 64

type siteBlock [sitesPerBlock]Site

// Sites would be a quarter of all that a compilation allocates.
var siteBlocks = sync.Pool{New: func() any { return new(siteBlock) }}

func (c *Chunk) newSite() *Site {
	if c.placed == len(c.sites)*sitesPerBlock {
		c.sites = append(c.sites, siteBlocks.Get().(*siteBlock))
	}
	c.placed++
	return c.SiteAt(c.placed - 1)
}

// Release leaves the chunk's sites to the next one. Nothing may use them afterwards.
func (c *Chunk) Release() {
	for _, block := range c.sites {
		*block = siteBlock{}
		siteBlocks.Put(block)
	}
	c.sites, c.placed = nil, 0
}

// Parse parses source. Its errors read "name:line: problem near 'token'".
func Parse(source, chunkName string) (*Chunk, error) {
	return newParser(source, 1).parse(chunkName, (*parser).whole)
}

func newParser(source string, line int) *parser {
	p := &parser{lexer: lexer{source: source, line: line}, chunk: &Chunk{}, fn: &function{vararg: true}, latest: new(Site)}
	p.chunk.newSite() // for what comes from no node
	return p
}

func (p *parser) parse(chunkName string, body func(*parser) []ast.Stmt) (chunk *Chunk, err error) {
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case *Error:
			failure.Chunk = chunkName
			chunk, err = nil, failure
		default:
			panic(failure)
		}
	}()
	if len(p.source) > maxSource {
		p.fail(fmt.Sprintf("chunk has more than %d bytes", maxSource))
	}
	p.advance()
	p.chunk.Body = body(p)
	p.chunk.LastLine = p.lastLine
	return p.chunk, nil
}

func (p *parser) whole() []ast.Stmt {
	body := p.statements()
	p.check(endOfInput)
	return body
}

// An Error says why a chunk can't be compiled.
type Error struct {
	Chunk   string
	Line    int
	Problem string
}

func (e *Error) Error() string {
	const width = 80
	return fmt.Sprintf("%s:%d: %s", shorten(e.Chunk, width), e.Line, e.Problem)
}

// ShortName is how a chunk is named in front of a run-time error.
func ShortName(chunkName string) string {
	const width = 60
	return shorten(chunkName, width)
}

// shorten fits a chunk name into width columns. A name that starts with '=' or
// '@' is a title or a file name; any other is the source itself.
func shorten(name string, width int) string {
	name, _, _ = strings.Cut(name, "\x00")
	if title, ok := strings.CutPrefix(name, "="); ok {
		return title[:min(len(title), width-1)]
	}
	if file, ok := strings.CutPrefix(name, "@"); ok {
		if room := width - 8; len(file) > room {
			return "..." + file[len(file)-room:]
		}
		return file
	}
	shown := name[:min(len(name), width-17)]
	if end := strings.IndexAny(shown, "\r\n"); end >= 0 {
		shown = shown[:end]
	}
	if len(shown) < len(name) {
		shown += "..."
	}
	return `[string "` + shown + `"]`
}
