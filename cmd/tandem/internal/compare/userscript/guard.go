package userscript

import (
	_ "embed"
	"fmt"
	"strings"
)

//go:embed guard.lua
var guardSource string

// guarded returns a script that refuses, on the server, any command with a key
// outside the prefix. A trial run could not promise that: a rare branch may
// name any key. It catches mistakes, and is no sandbox.
//
// The script keeps its line numbers. It takes the prefix from KEYS[1], so that
// each run doesn't leave a new script in the server's cache.
func guarded(s source, allowed commands, prefixLength int) string {
	var guard []string
	for line := range strings.Lines(guardSource) {
		if line = strings.TrimSpace(line); !strings.HasPrefix(line, "--") {
			guard = append(guard, line)
		}
	}
	shebang, code := "", s.text
	if strings.HasPrefix(code, "#!") {
		shebang, code, _ = strings.Cut(code, "\n")
		shebang += "\n"
	}
	return fmt.Sprintf("%slocal redis = (%s)(redis, string.sub(KEYS[1], 1, %d), %s); %s",
		shebang, strings.Join(guard, " "), prefixLength, allowed.lua(), code)
}
