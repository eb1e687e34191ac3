package catalog

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A kind is the type of an argument in COMMAND DOCS.
type kind string

const (
	kindString kind = "string"
	kindKey    kind = "key"
	kindToken  kind = "pure-token"
	kindOneOf  kind = "oneof"
	kindBlock  kind = "block"
)

// An argument is a node of a command's parsed syntax.
type argument struct {
	name string
	kind kind
	// token is the literal word that comes before the value, or is the whole argument.
	token string
	// multipleToken means that the token comes again before each further value.
	optional, multiple, multipleToken bool
	// parts are the members of a block, or the choices of a oneof.
	parts []argument
}

// ellipsis ends a group that may be repeated.
const ellipsis = "..."

// parseSyntax reads the notation of engine.Command.Syntax. Within brackets a bar
// parts whole sequences; outside it parts the two arguments next to it.
func parseSyntax(syntax string) ([]argument, error) {
	spaced := strings.NewReplacer("[", " [ ", "]", " ] ", "<", " < ", ">", " > ", "|", " | ").Replace(syntax)
	p := parser{words: strings.Fields(spaced)}
	arguments := p.sequence(true)
	if p.failed || len(p.words) > 0 {
		return nil, fmt.Errorf("malformed syntax %q", syntax)
	}
	return attachTokens(arguments), nil
}

type parser struct {
	words  []string
	failed bool
}

func (p *parser) accept(word string) bool {
	if len(p.words) == 0 || p.words[0] != word {
		return false
	}
	p.words = p.words[1:]
	return true
}

func (p *parser) atArgument() bool {
	return len(p.words) > 0 && !slices.Contains([]string{"]", ">", "|", ellipsis}, p.words[0])
}

func (p *parser) sequence(outermost bool) (arguments []argument) {
	for p.atArgument() {
		choices := []argument{}
		for more := true; more; more = outermost && p.accept("|") && p.expectArgument() {
			var next argument
			next, arguments = p.argument(arguments)
			choices = append(choices, next)
		}
		arguments = append(arguments, join(kindOneOf, choices))
	}
	return arguments
}

func (p *parser) expectArgument() bool {
	p.failed = p.failed || !p.atArgument()
	return !p.failed
}

// argument reads a word or a group. A repetition takes in the arguments before it
// that it repeats, so what is left of those is returned too.
func (p *parser) argument(before []argument) (next argument, left []argument) {
	word := p.words[0]
	p.words = p.words[1:]
	switch {
	case word == "<":
		next = group(p.choices())
		p.failed = !p.accept(">") || p.failed
	case word == "[":
		next, before = p.optional(before)
		p.failed = !p.accept("]") || p.failed
	case word == strings.ToUpper(word):
		next = argument{name: strings.ToLower(word), kind: kindToken, token: word}
	default:
		next = argument{name: word, kind: kindString}
	}
	return next, before
}

func (p *parser) choices() (choices [][]argument) {
	for more := true; more && p.expectArgument(); more = p.accept("|") {
		choices = append(choices, p.sequence(false))
	}
	return choices
}

func (p *parser) optional(before []argument) (next argument, left []argument) {
	choices := p.choices()
	next = group(choices)
	if p.accept(ellipsis) && !p.failed {
		if next.optional || next.multiple {
			next = argument{name: next.name, kind: kindBlock, parts: []argument{next}}
		}
		next.multiple, next.multipleToken = true, next.token != "" && next.kind != kindToken
		if start := len(before) - len(choices[0]); len(choices) == 1 && start >= 0 && reflect.DeepEqual(before[start:], choices[0]) {
			return next, before[:start]
		}
	}
	next.optional = true
	return next, before
}

// group makes one argument of the choices between two brackets.
func group(choices [][]argument) argument {
	parts := make([]argument, len(choices))
	for i, sequence := range choices {
		parts[i] = join(kindBlock, attachTokens(sequence))
	}
	return join(kindOneOf, parts)
}

func join(as kind, parts []argument) argument {
	if len(parts) == 1 {
		return parts[0]
	}
	names := make([]string, len(parts))
	for i, part := range parts {
		names[i] = part.name
	}
	return argument{name: strings.Join(names, "_"), kind: as, parts: parts}
}

// attachTokens makes one argument of a literal word and the value that must follow it, as in "COUNT count".
func attachTokens(sequence []argument) (attached []argument) {
	for _, a := range sequence {
		if last := len(attached) - 1; last >= 0 && attached[last].isKeyword() && a.token == "" && !a.optional {
			a.token, attached = attached[last].token, attached[:last]
		}
		attached = append(attached, a)
	}
	return attached
}

func (a argument) isKeyword() bool { return a.kind == kindToken && !a.optional && !a.multiple }
