package rewrite

import (
	"slices"

	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// RuleNames lists the rewrites.
func RuleNames() (names []string) {
	for _, r := range rules() {
		names = append(names, r.name)
	}
	return names
}

// ApplyWithout is Apply with one rewrite left out.
func ApplyWithout(chunk *syntax.Chunk, name string) {
	apply(chunk, slices.DeleteFunc(rules(), func(r rule) bool { return r.name == name }))
}
