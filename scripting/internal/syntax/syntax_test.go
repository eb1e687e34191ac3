package syntax_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

func TestErrorsAreWordedAsInLua(t *testing.T) {
	for source, want := range map[string]string{
		"x = = 1":                 "1: unexpected symbol near '='",
		"return (":                "1: unexpected symbol near '<eof>'",
		"local a;;":               "1: unexpected symbol near ';'",
		"goto done":               "1: '=' expected near 'done'",
		"(a) = 1":                 "1: syntax error near '='",
		"a, f() = 1":              "1: syntax error near '='",
		"return 1 2":              "1: '<eof>' expected near '2'",
		"if a then\r\n\n\rf()":    "3: 'end' expected (to close 'if' at line 1) near '<eof>'",
		"f\n(1)":                  "2: ambiguous syntax (function call x new statement) near '('",
		"a:b":                     "1: function arguments expected near '<eof>'",
		"for i do end":            "1: '=' or 'in' expected near 'do'",
		"function f(a,) end":      "1: <name> or '...' expected near ')'",
		"function f() f(...) end": "1: cannot use '...' outside a vararg function near '...'",
		"do break end":            "1: no loop to break near 'end'",
		"x = 3..4":                "1: malformed number near '3..4'",
		"x = 'a\\tb\nc'":          "1: unfinished string near ''a\tb'",
		"x = 'a\\256'":            "1: escape sequence too large near ''a'",
		"x = [=x":                 "1: invalid long string delimiter near '[='",
		"--[==[\n]=]":             "2: unfinished long comment near '<eof>'",
		"\x1bLua":                 "1: unexpected symbol near 'char(27)'",
		"x = \x00":                "1: unexpected symbol",
		repeat("local v%d ", 201): "1: main function has more than 200 local variables",
		repeat("local v%d ", 61) + "\nfunction f() f(" + repeat("v%d,", 61) + "1) end": "2: function at line 2 has more than 60 upvalues",
	} {
		_, err := syntax.Parse(source, "@s")
		require.EqualError(t, err, "s:"+want, "%q", source)
	}
}

func TestOversizedSourceIsRefused(t *testing.T) {
	for source, want := range map[string]string{
		"x = " + strings.Repeat("(", 1e6):                        "too many syntax levels",
		"x = " + strings.Repeat("{", 1e6):                        "too many syntax levels",
		"x = " + strings.Repeat("- ", 1e6):                       "too many syntax levels",
		"x = a" + strings.Repeat("..a", 1e6):                     "too many syntax levels",
		strings.Repeat("do ", 1e6):                               "too many syntax levels",
		"x = a" + strings.Repeat("+a", 1e6):                      "too complex",
		"x = a" + strings.Repeat(".a", 1e6):                      "too complex",
		"if a then" + strings.Repeat(" elseif a then", 1e5):      "too complex",
		strings.Repeat("x = a"+strings.Repeat("+a", 4e3)+";", 9): "too complex",
		strings.Repeat("if a then end ", 3e4):                    "control structure too long",
		"while a do " + strings.Repeat("f() ", 2e4) + "end":      "control structure too long",
		strings.Repeat("function f() end ", 2e4):                 "more than 10000 functions",
		strings.Repeat("do end;", 2e5):                           "more than 500000 tokens",
		strings.Repeat(" ", 64<<20+1):                            "more than 67108864 bytes",
	} {
		_, err := syntax.Parse(source, "@s")
		require.ErrorContains(t, err, want, "%.40s", source)
	}
}

func TestShortName(t *testing.T) {
	long := strings.Repeat("x", 100)
	for name, want := range map[string]string{
		"@user_script": "user_script",
		"=" + long:     long[:59],
		"@" + long:     "..." + long[:52],
		"return 1":     `[string "return 1"]`,
		"a\nb":         `[string "a..."]`,
		long:           `[string "` + long[:43] + `..."]`,
	} {
		require.Equal(t, want, syntax.ShortName(name))
	}
}

func repeat(format string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}
