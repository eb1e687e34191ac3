package engine

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLookupIgnoresLetterCaseAndNothingElse(t *testing.T) {
	e := New(Options{})
	byName := map[string]*Command{}
	for _, cmd := range e.Commands() {
		byName[cmd.Name] = cmd
	}
	check := func(name []byte) {
		lowered := bytes.Clone(name)
		for i, c := range lowered {
			if 'A' <= c && c <= 'Z' {
				lowered[i] += 'a' - 'A'
			}
		}
		if e.Lookup([][]byte{name}) != byName[string(lowered)] {
			require.Failf(t, "wrong command", "for %q", name)
		}
	}
	check(nil)
	for _, cmd := range e.Commands() {
		check([]byte(strings.ToUpper(cmd.Name)))
		for c := range 256 {
			check(append([]byte(cmd.Name), byte(c)))
			for i := range len(cmd.Name) {
				name := []byte(cmd.Name)
				name[i] = byte(c)
				check(name)
			}
		}
	}
}
