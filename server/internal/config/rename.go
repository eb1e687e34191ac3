package config

import (
	"errors"
	"slices"
	"strings"
)

const renameDirective = "rename-command"

// A Rename is a rename-command directive. An empty To takes the command away.
type Rename struct {
	// Place is the file and line.
	Place    string
	From, To string
}

// addRenames takes a command and its new name, or one value with any number of such pairs, quoted as in a file.
func (v *Values) addRenames(place string, words []string) error {
	pairs := len(words) == 2
	if len(words) == 1 {
		words, _ = splitLine(words[0]) // bad quotes leave no words
		pairs = len(words) > 0 && len(words)%2 == 0
	}
	if !pairs {
		return errors.New(renameDirective + ` takes a command and its new name, or "" for none`)
	}
	for pair := range slices.Chunk(words, 2) {
		// The command line repeats what CONFIG REWRITE has taken from it.
		if !slices.ContainsFunc(v.Renames, func(r Rename) bool { return strings.EqualFold(r.From, pair[0]) && r.To == pair[1] }) {
			v.Renames = append(slices.Clip(v.Renames), Rename{place, pair[0], pair[1]})
		}
	}
	return nil
}

// keepRenames adds those in force that the file says nothing of. No client can change
// a rename, so any other difference is an edit that waits for a restart.
func (d *draft) keepRenames(written, inForce []Rename) {
	for _, r := range inForce {
		if !slices.ContainsFunc(written, func(w Rename) bool { return strings.EqualFold(w.From, r.From) }) {
			d.mark()
			d.add(joinLine(renameDirective, []string{r.From, r.To}))
		}
	}
}
