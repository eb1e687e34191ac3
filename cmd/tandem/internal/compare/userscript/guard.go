package userscript

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
)

var (
	//go:embed guard.lua
	guardSource string
	//go:embed library.lua
	librarySource string
)

// The guard's two complaints, which end a run.
const (
	outsidePrefix = "is outside the prefix that compare owns"
	notConfinable = "is not a command that compare can keep within its prefix"
)

// A guard keeps a script to the keys under a prefix, on a server that holds other
// data. A trial run could not promise that: a rare branch may name any key. It
// catches mistakes, and is no sandbox.
type guard struct {
	prefix string
	// places says, for each command that may be sent, where its keys are, as a Lua table: the
	// first, the last and the step. An empty one has the guard ask the server.
	places map[string]string
}

// newGuard allows those of the server's commands that the words name and that reach only their keys.
func newGuard(prefix string, commands table, words []string) *guard {
	g := &guard{prefix: prefix, places: map[string]string{}}
	for _, word := range words {
		name := strings.ToLower(word)
		if info := commands[name]; info != nil && !strays(name, nil) {
			if place := keyPlaces(name, info); place != "" {
				g.places[name] = place
			}
		}
	}
	return g
}

func keyPlaces(name string, info *redis.CommandInfo) string {
	switch {
	case harmless(name):
		return "{1,0,1}"
	case publishes(name): // its channel is held to the prefix like a key
		return "{1,1,1}"
	case hasFixedKeys(info):
		return fmt.Sprintf("{%d,%d,%d}", info.FirstKeyPos, info.LastKeyPos, max(info.StepCount, 1))
	case onData(info) && slices.Contains(info.Flags, "movablekeys"), name == "xgroup", name == "xinfo", name == "object":
		return "{}"
	}
	return ""
}

// check does in the client what guard.lua does on the server, for a command that the server knows.
func (g *guard) check(c rehearsal.Command) error {
	name, keys := strings.ToLower(c.Args[0]), c.Keys
	if g.places[name] == "" || strays(name, c.Args) {
		return fmt.Errorf("%s %s", strings.ToUpper(name), notConfinable)
	}
	if publishes(name) {
		keys = c.Args[1:2]
	}
	for _, key := range keys {
		if !strings.HasPrefix(key, g.prefix) {
			return fmt.Errorf("%s names the key %q, which %s; pass it with --script-key", strings.ToUpper(name), key, outsidePrefix)
		}
	}
	return nil
}

// lua returns an expression for the guarded redis table.
func (g *guard) lua(unguarded, prefix string) string {
	var entries []string
	for _, name := range slices.Sorted(maps.Keys(g.places)) {
		entries = append(entries, fmt.Sprintf("[%q]=%s", name, g.places[name]))
	}
	return fmt.Sprintf("(%s)(%s, %s, {%s})", oneLine(guardSource), unguarded, prefix, strings.Join(entries, ","))
}

// script puts the guard in front of a script, which keeps its line numbers. If it can, the guard
// takes the prefix from KEYS[prefixed], so that each run doesn't leave a new script in the server's cache.
func (g *guard) script(text string, prefixed int) string {
	prefix := strconv.Quote(g.prefix)
	if prefixed > 0 {
		prefix = fmt.Sprintf("string.sub(KEYS[%d], 1, %d)", prefixed, len(g.prefix))
	}
	shebang, code := "", text
	if strings.HasPrefix(code, "#!") {
		shebang, code, _ = strings.Cut(code, "\n")
		shebang += "\n"
	}
	return shebang + "local redis = " + g.lua("redis", prefix) + "; local server = redis; " + code
}

// library gives a library and its chosen function a new name, and guards that function.
func (g *guard) library(text, chosen, name string) string {
	_, code, _ := strings.Cut(text, "\n")
	fill := strings.NewReplacer("$CHOSEN", strconv.Quote(chosen), "$NAME", strconv.Quote(name),
		"$GUARD", g.lua("real()", strconv.Quote(g.prefix)))
	return "#!lua name=" + name + "\n" + fill.Replace(oneLine(librarySource)) + " " + code
}

func oneLine(source string) string {
	var code []string
	for line := range strings.Lines(source) {
		if line = strings.TrimSpace(line); !strings.HasPrefix(line, "--") {
			code = append(code, line)
		}
	}
	return strings.Join(code, " ")
}
