package catalog

import (
	"slices"

	"github.com/tandemkv/tandem/engine"
)

// keyRange merges a command's key specs into the one range of positions that older
// clients understand. The keys are movable if the range leaves some of them out.
func keyRange(cmd *engine.Command) (merged engine.KeySpec, movable bool) {
	for _, spec := range cmd.Keys {
		switch {
		case spec.Counted || spec.First == 0:
			movable = true
		case merged.First == 0:
			merged.First, merged.Last, merged.Step = spec.First, spec.Last, max(spec.Step, 1)
		case spec.First == merged.Last+1 && merged.Step == 1 && spec.Step <= 1:
			merged.Last = spec.Last
		default:
			movable = true
		}
	}
	return merged, movable
}

// keysOptional reports whether a well-formed call may have no key, as a script or EXEC may.
func keysOptional(cmd *engine.Command) bool {
	return hasKeys(cmd) && (cmd.Group == "scripting" || cmd.Accepts(1))
}

func hasKeys(cmd *engine.Command) bool {
	return slices.ContainsFunc(cmd.Keys, func(spec engine.KeySpec) bool { return !spec.Channels })
}

func writeKeySpec(reply engine.Sink, cmd *engine.Command, spec engine.KeySpec) {
	flags := keyFlags(cmd, spec.Access)
	if spec.Channels {
		flags = []string{"not_key"}
	} else if spec.AccessFor != nil {
		flags = append(flags, "variable_flags")
	}
	reply.Map(3)
	reply.BulkString("flags")
	writeWords(reply, flags)
	if spec.First == 0 {
		writeSearch(reply, "begin_search", "unknown")
		writeSearch(reply, "find_keys", "unknown")
		return
	}
	writeSearch(reply, "begin_search", "index", parameter{"index", spec.First})
	if spec.Counted {
		writeSearch(reply, "find_keys", "keynum", parameter{"keynumidx", 0}, parameter{"firstkey", 1}, parameter{"keystep", max(spec.Step, 1)})
		return
	}
	if spec.Last >= 0 {
		spec.Last -= spec.First
	}
	writeSearch(reply, "find_keys", "range", parameter{"lastkey", spec.Last}, parameter{"keystep", max(spec.Step, 1)}, parameter{"limit", 0})
}

type parameter struct {
	name  string
	value int
}

// writeSearch writes one of the two steps by which a client finds the keys of a spec.
func writeSearch(reply engine.Sink, step, method string, parameters ...parameter) {
	reply.BulkString(step)
	reply.Map(2)
	writeText(reply, "type", method)
	reply.BulkString("spec")
	reply.Map(len(parameters))
	for _, p := range parameters {
		reply.BulkString(p.name)
		reply.Int(int64(p.value))
	}
}

func (c catalog) getKeys(call *engine.Call) error {
	return c.eachKey(call, func(_ *engine.Command, key []byte, _ engine.Access) { call.Reply.Bulk(key) })
}

func (c catalog) getKeysAndFlags(call *engine.Call) error {
	return c.eachKey(call, func(cmd *engine.Command, key []byte, access engine.Access) {
		call.Reply.Array(2)
		call.Reply.Bulk(key)
		writeWords(call.Reply, keyFlags(cmd, access))
	})
}

// eachKey replies with an array that has an element for each key of the command line in call.
func (c catalog) eachKey(call *engine.Call, write func(*engine.Command, []byte, engine.Access)) error {
	args := call.Args[2:]
	cmd := c.engine.Resolve(args)
	switch {
	case cmd == nil:
		return engine.Error("ERR Invalid command specified")
	case !hasKeys(cmd):
		return engine.Error("ERR The command has no key arguments")
	case !cmd.Accepts(len(args)):
		return engine.Error("ERR Invalid number of arguments specified for command")
	}
	var n int
	for range cmd.KeysIn(args) {
		n++
	}
	if n == 0 && !keysOptional(cmd) {
		return engine.Error("ERR Invalid arguments specified for command")
	}
	call.Reply.Array(n)
	for key, access := range cmd.KeysIn(args) {
		write(cmd, key, access)
	}
	return nil
}
