package userscript

import (
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
	"github.com/tandemkv/tandem/engine"
)

// A table is the server's own list of its commands, by lower-case name.
type table map[string]*redis.CommandInfo

// harmless reports whether a command reaches no key and changes nothing.
func harmless(name string) bool {
	return slices.Contains([]string{"time", "ping", "echo", "info", "pubsub"}, name)
}

func publishes(name string) bool { return name == "publish" || name == "spublish" }

// strays reports whether a command reaches beyond the keys that it names: to another
// database or server, or to keys by a pattern. guard.lua asks the same.
func strays(name string, args []string) bool {
	switch name {
	case "move", "migrate":
		return true
	case "copy":
		return slices.ContainsFunc(args[min(3, len(args)):], func(arg string) bool { return strings.EqualFold(arg, "db") })
	case "sort", "sort_ro":
		return slices.ContainsFunc(args[min(2, len(args)):], func(arg string) bool { return strings.Contains(arg, "*") })
	}
	return false
}

// describe finds a command's keys. It gives a refusal, which is the command's reply, for one that
// the server would not run, and an Obstacle for one that WATCH can't make safe.
func (t table) describe(r *rehearsal.Rehearsal, args []string) (_ rehearsal.Command, refusal rehearsal.Reply, _ error) {
	name := strings.ToLower(args[0])
	info := t[name]
	c, declared := r.Describe(args)
	switch {
	case info == nil:
		return c, rehearsal.Failure("ERR Unknown Redis command called from script"), nil
	case !takes(info, len(args)) || declared != nil && !declared.Accepts(len(args)):
		return c, rehearsal.Failure("ERR Wrong number of args calling Redis command from script"), nil
	case slices.Contains(info.Flags, "noscript"):
		return c, rehearsal.Failure("ERR This Redis command is not allowed from script"), nil
	case harmless(name) || publishes(name):
		return rehearsal.Command{Args: args, Write: publishes(name)}, nil, nil
	case strays(name, args):
	case declared != nil && len(declared.Keys) > 0 && declared.Flags&(engine.Write|engine.ReadOnly) != 0:
		return c, nil, nil
	case declared == nil && hasFixedKeys(info):
		c.Write = slices.Contains(info.Flags, "write")
		last := int(info.LastKeyPos)
		if last < 0 {
			last += len(args)
		}
		for i := int(info.FirstKeyPos); i <= min(last, len(args)-1); i += max(int(info.StepCount), 1) {
			c.Keys = append(c.Keys, args[i])
		}
		return c, nil, nil
	}
	return c, nil, rehearsal.Obstacle(strings.ToUpper(name) + " reaches more than the keys that it names, and WATCH covers only those")
}

func takes(info *redis.CommandInfo, words int) bool {
	return words == int(info.Arity) || info.Arity < 0 && words >= -int(info.Arity)
}

func onData(info *redis.CommandInfo) bool {
	return slices.Contains(info.Flags, "write") || slices.Contains(info.Flags, "readonly")
}

func hasFixedKeys(info *redis.CommandInfo) bool {
	return onData(info) && info.FirstKeyPos > 0 && !slices.Contains(info.Flags, "movablekeys")
}
