package catalog

import (
	"slices"

	"github.com/tandemkv/tandem/engine"
)

func (c catalog) docs(call *engine.Call) error {
	known := slices.DeleteFunc(slices.Clone(c.named(call)), func(cmd *engine.Command) bool { return cmd == nil })
	return writeDocs(call.Reply, known)
}

func writeDocs(reply engine.Sink, commands []*engine.Command) error {
	reply.Map(len(commands))
	for _, cmd := range commands {
		arguments, err := parseSyntax(cmd.Syntax)
		if err != nil {
			return err
		}
		reply.BulkString(cmd.Name)
		reply.Map(2 + count(len(arguments) > 0, len(cmd.Children()) > 0))
		writeText(reply, "summary", cmd.Summary)
		writeText(reply, "group", cmd.Group)
		if len(arguments) > 0 {
			(&argumentWriter{reply: reply, cmd: cmd}).writeAll(arguments)
		}
		if len(cmd.Children()) > 0 {
			reply.BulkString("subcommands")
			if err := writeDocs(reply, cmd.Children()); err != nil {
				return err
			}
		}
	}
	return nil
}

// An argumentWriter writes the arguments of one command. Those that name keys take its key specs in order.
type argumentWriter struct {
	reply engine.Sink
	cmd   *engine.Command
	keys  int
}

func (w *argumentWriter) writeAll(arguments []argument) {
	w.reply.BulkString("arguments")
	w.reply.Array(len(arguments))
	for _, a := range arguments {
		w.write(a)
	}
}

func (w *argumentWriter) write(a argument) {
	if a.kind == kindString && hasKeys(w.cmd) && namesKey(a.name) {
		a.kind = kindKey
	}
	flags := a.flags()
	w.reply.Map(2 + count(a.kind == kindKey, a.token != "", len(flags) > 0, len(a.parts) > 0))
	writeText(w.reply, "name", a.name)
	writeText(w.reply, "type", string(a.kind))
	if a.kind == kindKey {
		w.reply.BulkString("key_spec_index")
		w.reply.Int(int64(min(w.keys, len(w.cmd.Keys)-1)))
		w.keys++
	}
	if a.token != "" {
		writeText(w.reply, "token", a.token)
	}
	if len(flags) > 0 {
		w.reply.BulkString("flags")
		writeWords(w.reply, flags)
	}
	if len(a.parts) > 0 {
		w.writeAll(a.parts)
	}
}

func namesKey(name string) bool {
	return slices.Contains([]string{"key", "key1", "key2", "newkey", "destkey", "source", "destination", "src", "dst"}, name)
}

func (a argument) flags() (names []string) {
	if a.optional {
		names = append(names, "optional")
	}
	if a.multiple {
		names = append(names, "multiple")
	}
	if a.multipleToken {
		names = append(names, "multiple_token")
	}
	return names
}
