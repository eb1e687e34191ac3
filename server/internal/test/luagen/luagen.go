// Package luagen writes random Lua programs, for comparing Tandem's Lua with Redis's.
//
// A program depends only on its seed. It always ends, and returns a trace of
// the values and errors that it met, in which nothing depends on an address.
package luagen

import (
	_ "embed"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

//go:embed prelude.lua
var prelude string

// Program is the program for a seed.
func Program(seed uint64) string {
	g := &generator{random: rand.New(rand.NewPCG(seed, 0)), grammar: grammar(), budget: 45}
	return prelude + g.expand(program)
}

// Garbled is a piece of a program with a few tokens dropped, doubled or
// replaced, as a script that returns what the compiler says to it.
func Garbled(seed uint64) string {
	g := &generator{random: rand.New(rand.NewPCG(seed, 1)), grammar: grammar(), budget: 5}
	words := strings.Split(g.expand(program), " ")
	for range 1 + g.random.IntN(2) {
		i := g.random.IntN(len(words))
		words[i] = g.pick([]string{"", words[i] + " " + words[i], g.pick(words), g.pick(strings.Fields(strayTokens))})
	}
	return "return select(2, loadstring([=====[" + strings.Join(words, " ") + " ]=====])) or 'compiles'"
}

type variable struct{ name, kind string }

// A generator expands templates. In a template, $rule stands for a choice
// from the grammar, @kind for a variable in scope, and ~ for a place where the
// line may break. These take effect as the expansion passes them:
//
//	$new_kind  names a new variable, which $declare brings into scope
//	$open      starts a block, which $close ends
//	$loop      is $open for the body of a loop
//	$fixed     is $open for a function, and $vararg for one that has `...`
type generator struct {
	random  *rand.Rand
	grammar map[string][]string
	budget  int // statements left
	depth   int
	names   int

	scope  scope
	outer  []scope
	coming []variable
}

type scope struct {
	variables      []variable
	coming         []variable // of the statement that this scope is inside of
	inLoop, vararg bool
}

func (g *generator) pick(choices []string) string { return choices[g.random.IntN(len(choices))] }

func (g *generator) expand(template string) string {
	var out strings.Builder
	for {
		at := strings.IndexAny(template, "$@~")
		if at < 0 {
			return out.String() + template
		}
		out.WriteString(template[:at])
		sigil, rest := template[at], template[at+1:]
		template = strings.TrimLeft(rest, "abcdefghijklmnopqrstuvwxyz_")
		switch word := rest[:len(rest)-len(template)]; {
		case sigil == '$':
			out.WriteString(g.rule(word))
		case sigil == '@':
			out.WriteString(g.variable(word))
		case strings.HasPrefix(rest, "="):
			out.WriteByte('~')
		default:
			out.WriteString(g.pick([]string{"\n", " ", " ", " ", " ", " "}) + word)
		}
	}
}

func (g *generator) rule(name string) string {
	if kind, ok := strings.CutPrefix(name, "new_"); ok {
		return g.newVariable(kind)
	}
	switch name {
	case "declare":
		g.declare()
	case "open", "loop", "fixed", "vararg":
		g.open(name)
	case "close":
		g.coming = g.scope.coming
		g.scope, g.outer = g.outer[len(g.outer)-1], g.outer[:len(g.outer)-1]
	case "statements":
		return g.statements()
	case "break":
		return map[bool]string{true: "break", false: "log('no loop')"}[g.scope.inLoop]
	case "dots":
		return map[bool]string{true: "...", false: "log(1, nil)"}[g.scope.vararg]
	case "many":
		return strings.Repeat("7, ", 47+g.random.IntN(5)+50*g.random.IntN(2))
	case "state":
		return g.logVariables()
	default:
		return g.choose(name)
	}
	return ""
}

// choose expands one production. Deep down it keeps to the rule's leaves.
func (g *generator) choose(rule string) string {
	if leaves, ok := g.grammar[rule+"_leaf"]; ok && (g.depth > 6 || g.random.IntN(5) < min(g.depth, 3)) {
		return g.expand(g.pick(leaves))
	}
	g.depth++
	defer func() { g.depth-- }()
	return g.expand(g.pick(g.grammar[rule]))
}

func (g *generator) statements() string {
	const maxNesting = 5
	defer func(depth int) { g.depth = depth }(g.depth)
	var out strings.Builder
	count := g.random.IntN(5)
	if len(g.outer) <= 1 {
		count = g.budget
	}
	for ; count > 0 && g.budget > 0 && len(g.outer) <= maxNesting; count-- {
		g.budget, g.depth = g.budget-1, 0
		out.WriteString(g.expand(g.pick(g.grammar["statement"])) + ";\n")
	}
	return out.String()
}

// newVariable sometimes reuses a name of the same kind, so that it shadows.
func (g *generator) newVariable(kind string) string {
	g.names++
	name := fmt.Sprint(kind, g.names)
	if known := g.visible(kind); len(known) > 0 && g.random.IntN(4) == 0 {
		name = g.pick(known)
	}
	g.coming = append(g.coming, variable{name, kind})
	return name
}

func (g *generator) declare() {
	g.scope.variables, g.coming = slices.Concat(g.scope.variables, g.coming), nil
}

func (g *generator) open(what string) {
	g.outer = append(g.outer, g.scope)
	g.scope.coming, g.coming = g.coming, nil
	switch what {
	case "loop":
		// The variables that the loop's head has named belong to its body.
		g.coming, g.scope.coming, g.scope.inLoop = g.scope.coming, nil, true
		g.declare()
	case "fixed", "vararg":
		g.scope.inLoop, g.scope.vararg = false, what == "vararg"
	}
}

func (g *generator) visible(kind string) (names []string) {
	for _, v := range g.scope.variables {
		if v.kind == kind {
			names = append(names, v.name)
		}
	}
	return names
}

func (g *generator) variable(kind string) string { return g.pick(g.visible(kind)) }

func (g *generator) logVariables() string {
	names := []string{"'state'"}
	for _, v := range g.scope.variables[max(len(g.scope.variables)-16, 0):] {
		names = append(names, v.name)
	}
	return "log(" + strings.Join(names, ", ") + ")"
}
