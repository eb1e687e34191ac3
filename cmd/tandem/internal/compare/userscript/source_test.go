package userscript

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReadSourceRefuses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "script.lua")
	for data, want := range map[string]string{
		"":           "the file is empty",
		"\ufeff\r\n": "the file is empty",
		strings.Repeat("-", largestFileMiB<<20+1): "the file is larger than 1 MiB",
	} {
		require.NoError(t, os.WriteFile(path, []byte(data), 0o600))
		_, err := readSource(path)
		assert.EqualError(t, err, path+": "+want)
	}
}
