package catalog

import (
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
)

func (c catalog) info(call *engine.Call) error {
	commands := c.named(call)
	call.Reply.Array(len(commands))
	for _, cmd := range commands {
		if cmd == nil {
			call.Reply.Null()
		} else {
			writeInfo(call.Reply, cmd)
		}
	}
	return nil
}

func writeInfo(reply engine.Sink, cmd *engine.Command) {
	keys, movable := keyRange(cmd)
	reply.Array(10)
	reply.BulkString(cmd.Name)
	reply.Int(int64(cmd.Arity))
	writeWords(reply, flagNames(cmd, movable))
	reply.Int(int64(keys.First))
	reply.Int(int64(keys.Last))
	reply.Int(int64(keys.Step))
	writeWords(reply, categoryNames(cmd))
	reply.Set(0) // tips, which are for cluster proxies
	reply.Set(len(cmd.Keys))
	for _, spec := range cmd.Keys {
		writeKeySpec(reply, cmd, spec)
	}
	if len(cmd.Children()) == 0 {
		reply.Set(0)
		return
	}
	reply.Array(len(cmd.Children()))
	for _, child := range cmd.Children() {
		writeInfo(reply, child)
	}
}

func flagNames(cmd *engine.Command, movableKeys bool) (names []string) {
	has := func(flag engine.Flags) bool { return cmd.Flags&flag != 0 }
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"write", has(engine.Write)}, {"readonly", has(engine.ReadOnly)}, {"denyoom", has(engine.DenyOOM)},
		{"admin", has(engine.Admin)}, {"pubsub", has(engine.PubSub)}, {"noscript", has(engine.NoScript)},
		{"blocking", has(engine.Blocking)}, {"loading", has(engine.Loading)}, {"stale", has(engine.Stale)},
		{"skip_monitor", has(engine.SkipMonitor)}, {"skip_slowlog", has(engine.SkipSlowlog)},
		{"fast", has(engine.Fast)}, {"no_auth", has(engine.NoAuth)}, {"no_mandatory_keys", keysOptional(cmd)},
		{"no_multi", has(engine.NoMulti)}, {"movablekeys", movableKeys}, {"allow_busy", has(engine.AllowBusy)},
	} {
		if flag.set {
			names = append(names, flag.name)
		}
	}
	return names
}

func categoryNames(cmd *engine.Command) []string {
	names, order := cmd.ACLCategories(), access.Categories()
	slices.SortFunc(names, func(a, b string) int { return slices.Index(order, a) - slices.Index(order, b) })
	for i, name := range names {
		names[i] = "@" + name
	}
	return names
}
