package userscript

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"
)

// A command says where one command's keys are. Positions count from its name, at 0.
type command struct {
	write             bool
	first, last, step int // last is negative if it counts from the end; first is 0 if there are none
	countAt           int // where a number of keys stands, with those keys behind it; 0 if nowhere
}

// commands is those that a script may send, by lower-case name. A command is
// left out if it could reach anything but the keys that it names.
type commands map[string]command

// newCommands picks the commands that words name from a server's own table.
func newCommands(table map[string]*redis.CommandInfo, words []string) commands {
	allowed := commands{}
	for _, word := range words {
		name := strings.ToLower(word)
		if info := table[name]; info != nil {
			if c, ok := describe(name, info); ok {
				allowed[name] = c
			}
		}
	}
	return allowed
}

func describe(name string, info *redis.CommandInfo) (command, bool) {
	has := func(flag string) bool { return slices.Contains(info.Flags, flag) }
	c := command{write: has("write"), first: int(info.FirstKeyPos), last: int(info.LastKeyPos), step: max(int(info.StepCount), 1)}
	switch name {
	case "time", "ping", "echo":
		return c, true
	case "publish": // queued like a write, and its channel is held to the prefix like a key
		return command{write: true, first: 1, last: 1, step: 1}, true
	case "zunion", "zinter", "zdiff", "zintercard", "sintercard", "lmpop", "zmpop":
		return command{write: c.write, step: 1, countAt: 1}, true
	case "zunionstore", "zinterstore", "zdiffstore":
		return command{write: true, first: 1, last: 1, step: 1, countAt: 2}, true
	case "move", "copy", "sort", "sort_ro", "migrate": // other databases, keys by pattern, other servers
		return c, false
	}
	return c, c.first > 0 && (c.write || has("readonly")) && !has("movablekeys") && !has("noscript")
}

// keys returns the keys among a command's words. guard.lua does the same on the server.
func (c command) keys(words []string) []string {
	var keys []string
	last := c.last
	if last < 0 {
		last += len(words)
	}
	for i := c.first; c.first > 0 && i <= last && i < len(words); i += c.step {
		keys = append(keys, words[i])
	}
	if c.countAt > 0 && c.countAt < len(words) {
		count, _ := strconv.Atoi(words[c.countAt]) // the server refuses what isn't a number
		rest := words[c.countAt+1:]
		keys = append(keys, rest[:min(max(count, 0), len(rest))]...)
	}
	return keys
}

// lua returns the table that guard.lua reads.
func (cs commands) lua() string {
	var entries []string
	for _, name := range slices.Sorted(maps.Keys(cs)) {
		c := cs[name]
		entries = append(entries, fmt.Sprintf("[%q]={%d,%d,%d,%d}", name, c.first, c.last, c.step, c.countAt))
	}
	return "{" + strings.Join(entries, ",") + "}"
}
