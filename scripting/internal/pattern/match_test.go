package pattern

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// describe renders a search as string.match would answer it, with a position as @n.
func describe(m *Matcher, subject, source string) string {
	p := Compile(source)
	_, found, err := m.Find(p, subject, 0)
	if err != nil {
		return "error: " + err.Error()
	}
	if !found {
		return "nil"
	}
	var parts []string
	for i := range max(p.Captures(), 1) {
		switch span, position, err := m.Capture(i); {
		case err != nil:
			return "error: " + err.Error()
		case position:
			parts = append(parts, fmt.Sprintf("@%d", span.Start+1))
		default:
			parts = append(parts, subject[span.Start:span.End])
		}
	}
	return strings.Join(parts, "|")
}

var matchCases = []struct{ subject, pattern, want string }{
	{"hello", "l+", "ll"},
	{"hello", "", ""},
	{"hello", "^e", "nil"},
	{"hello", "l-o$", "llo"},
	{"a$b", "a$b", "a$b"},
	{"a^b", "a^b", "a^b"},
	{"*a", "*a", "*a"},
	{"ab", "a?a?b?b", "ab"},
	{"k=v", "(%w+)=(%w+)", "k|v"},
	{"abc", "()b()", "@2|@3"},
	{"abc", "((a)(b))", "ab|a|b"},
	{"  x y ", "^%s*(.-)%s*$", "x y"},
	{"f(a(b)c)d", "%b()", "(a(b)c)"},
	{"((", "%b()", "nil"},
	{`"a"b"`, `%b""`, `"a"`},
	{`say "hi" now`, `(["'])(.-)%1`, `"|hi`},
	{"aa", "()a%1", "nil"},
	{"THE (quick) fox", "%f[%l]%a+%f[%A]", "quick"},
	{"end", "d%f[%z]", "d"},
	{"a-b_c", "[%w-_]+", "a-b_c"},
	{"ab-c_d", "[a-z-_]+", "ab-c_d"},
	{"x]y", "[]]", "]"},
	{"]a", "[^]]", "a"},
	{"a", "[z-a]", "nil"},
	{"\x80\xff", "[?-\xfe]+", "\x80"},
	{"a\x00b", "a\x00.", "a"},
	{"a\x00b", "%z%Z", "\x00b"},
	{"Y.", "%Y%.", "Y."},
	{"b", "a[", "nil"},
	{"a", "a[", "error: malformed pattern (missing ']')"},
	{"a", "[%", "error: malformed pattern (missing ']')"},
	{"a", "a%", "error: malformed pattern (ends with '%')"},
	{"a", "(a", "error: unfinished capture"},
	{"a", "a)", "error: invalid pattern capture"},
	{"a", "%b(", "error: unbalanced pattern"},
	{"a", "%fa", "error: missing '[' after '%f' in pattern"},
	{"a", "(%1)", "error: invalid capture index"},
	{"a", "%0", "error: invalid capture index"},
	{"a", strings.Repeat("()", 33), "error: too many captures"},
}

func TestMatch(t *testing.T) {
	m := NewMatcher(func() {})
	for _, c := range matchCases {
		require.Equal(t, c.want, describe(m, c.subject, c.pattern), "%q in %q", c.pattern, c.subject)
	}
}

func TestMatchesSpanPolls(t *testing.T) {
	m := NewMatcher(func() {})
	for _, n := range []int{pollInterval - 1, pollInterval, pollInterval + 1, 3 * pollInterval} {
		run := strings.Repeat("a", n)
		require.Equal(t, fmt.Sprintf("@%d", n+1), describe(m, run+"b", "()b"))
		require.Equal(t, fmt.Sprintf("@%d", n+1), describe(m, run+"b", "()[bc]"))
		require.Equal(t, fmt.Sprintf("@%d", n+1), describe(m, run, "a*()"))
	}
}

func TestLongPatternNeedsNoStack(t *testing.T) {
	const n = 300_000
	subject := strings.Repeat("a", n)
	require.Equal(t, subject, describe(NewMatcher(func() {}), subject, strings.Repeat("a?", n)))
}

var errInterrupted = errors.New("interrupted")

func interruptAfter(polls int) func() {
	return func() {
		if polls--; polls < 0 {
			panic(errInterrupted)
		}
	}
}

func TestEverySlowSearchPolls(t *testing.T) {
	subject := strings.Repeat("(", 1<<20)
	for _, source := range []string{".-.-.-.-b", ".*.*.*b", "%b()", "b", "%d", "^.*", "$", "(.*)%1b"} {
		require.PanicsWithValue(t, errInterrupted, func() { describe(NewMatcher(interruptAfter(3)), subject, source) }, source)
	}
}

func FuzzMatch(f *testing.F) {
	for _, c := range matchCases {
		f.Add(c.subject, c.pattern)
	}
	f.Fuzz(func(t *testing.T, subject, source string) {
		defer func() {
			if r := recover(); r != nil && r != any(errInterrupted) {
				panic(r)
			}
		}()
		m := NewMatcher(interruptAfter(20))
		describe(m, subject, source)

		// Skipping ahead must find what trying every place in turn finds.
		p := Compile(source)
		p.anchored = false
		match, found, err := m.Find(p, subject, 0)
		p.anchored = true
		for start := range len(subject) + 1 {
			want, wantFound, wantErr := m.Find(p, subject, start)
			if wantFound || wantErr != nil || start == len(subject) {
				require.Equal(t, want, match)
				require.Equal(t, wantFound, found)
				require.Equal(t, wantErr, err)
				return
			}
		}
	})
}

func BenchmarkFind(b *testing.B) {
	m, p := NewMatcher(func() {}), Compile("(%w+):(%d+)$")
	for b.Loop() {
		if _, found, _ := m.Find(p, "bull:queue:jobs:123456", 0); !found {
			b.Fatal("no match")
		}
	}
}
