package catalog

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func spell(arguments []argument) string {
	var spelled []string
	for _, a := range arguments {
		s := a.token + ":" + a.name
		if a.kind == kindToken {
			s = a.token
		} else if len(a.parts) > 0 {
			s = fmt.Sprintf("%s:%s(%s)", a.token, a.kind, spell(a.parts))
		}
		spelled = append(spelled, strings.Join(append([]string{strings.TrimPrefix(s, ":")}, a.flags()...), "/"))
	}
	return strings.Join(spelled, " ")
}

func TestSyntaxIsParsed(t *testing.T) {
	for syntax, want := range map[string]string{
		"":                                  "",
		"key [key ...] timeout":             "key/multiple timeout",
		"[section [section ...]]":           "section/optional/multiple",
		"[arg ...]":                         "arg/optional/multiple",
		"key field value [field value ...]": "key block(field value)/multiple",
		"key [NX|XX] [EX seconds|KEEPTTL]":  "key oneof(NX XX)/optional oneof(EX:seconds KEEPTTL)/optional",
		"key LEFT|RIGHT count":              "key oneof(LEFT RIGHT) count",
		"<*|id> [=|~]":                      "oneof(* id) oneof(= ~)/optional",
		"[GET pattern [GET pattern ...]]":   "GET:pattern/optional/multiple/multiple_token",
		"[WEIGHTS weight [weight ...]]":     "WEIGHTS:weight/optional/multiple",
		"[AGGREGATE <SUM|MIN>]":             "AGGREGATE:oneof(SUM MIN)/optional",
		"[FULL [COUNT count]]":              "block(FULL COUNT:count/optional)/optional",
	} {
		arguments, err := parseSyntax(syntax)
		require.NoError(t, err, syntax)
		assert.Equal(t, want, spell(arguments), syntax)
	}
}

func TestMalformedSyntaxIsRefused(t *testing.T) {
	for _, syntax := range []string{"[a", "a]", "<a]", "[]", "[...]", "a|", "[a|]", "a ...", "|a"} {
		_, err := parseSyntax(syntax)
		assert.Error(t, err, syntax)
	}
}
