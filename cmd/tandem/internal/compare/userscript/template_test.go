package userscript

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTemplates(t *testing.T) {
	for text, want := range map[string]string{
		"":                              `^$`,
		"{prefix}a:{key}{client}-{seq}": `^p:a:12-3$`,
		"{rand:7-7}/{rand:1-3}":         `^7/[123]$`,
		"{now}":                         `^\d{13}$`,
		`{"id":{seq},"tags":{}}`:        `^{"id":3,"tags":{}}$`,
		"{{user}}:{key}":                `^{user}:1$`,
		"a{hex:002B}":                   `^a\x00\+$`,
	} {
		templates, err := parseTemplates("--script-arg", []string{text})
		require.NoError(t, err, text)
		assert.Regexp(t, want, expand(templates, operation{prefix: "p:", key: 1, client: 2, seq: 3})[0])
	}
}

func TestBadTemplates(t *testing.T) {
	for text, want := range map[string]string{
		"a{user}":    "--script-arg: {user}: not one of {key}",
		"{key:1}":    "--script-arg: {key:1}: not one of {key}",
		"{rand}":     "--script-arg: {rand}: want two whole numbers",
		"{hex:0}":    "--script-arg: {hex:0}: want two hexadecimal digits",
		"{rand:9-1}": "--script-arg: {rand:9-1}: want two whole numbers",
	} {
		_, err := parseTemplates("--script-arg", []string{text})
		assert.ErrorContains(t, err, want)
	}
}
