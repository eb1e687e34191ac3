package glob

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, subject string
		want             bool
	}{
		{"*", "anything", true},
		{"", "", true},
		{"*", "", false},
		{"a*", "a", true},
		{"a**b", "axyb", true},
		{"*ab", "aab", true},
		{"a?c", "abc", true},
		{"a?c", "ac", false},
		{"[a-c]x", "bx", true},
		{"[c-a]x", "bx", true},
		{"[^a-c]", "b", false},
		{"[^a-c]", "d", true},
		{`[\]]`, "]", true},
		{"[ab", "b", true},
		{"[]", "a", false},
		{`\*`, "*", true},
		{`\*`, "a", false},
		{`a\`, `a\`, true},
		{strings.Repeat("a*", 40) + "b", strings.Repeat("a", 200), false},
	} {
		assert.Equal(t, c.want, Match(c.pattern, c.subject), "%q against %q", c.pattern, c.subject)
	}
}
