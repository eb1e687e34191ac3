package scripting

import (
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
)

func (m *Manager) functionCommands() []engine.Command {
	const changes = engine.NoScript | engine.Write
	return append(m.runners("fcall", "function", "Runs a function of a library", m.fcall, m.flagsOfFunction),
		engine.Command{Name: "function", Arity: -2, Summary: "Manages libraries of Lua functions.", Subcommands: []engine.Command{
			{Name: "load", Arity: -3, Flags: changes | engine.DenyOOM, Run: m.functionLoad,
				Syntax: "[REPLACE] function-code", Summary: "Adds a library and returns its name."},
			{Name: "list", Arity: -2, Flags: engine.NoScript, Run: m.functionList,
				Syntax: "[LIBRARYNAME pattern] [WITHCODE]", Summary: "Describes the libraries and their functions."},
			{Name: "delete", Arity: 3, Flags: changes, Run: m.functionDelete,
				Syntax: "library-name", Summary: "Removes a library."},
			{Name: "flush", Arity: -2, Flags: changes, Run: m.functionFlush,
				Syntax: "[ASYNC|SYNC]", Summary: "Removes all libraries."},
			{Name: "dump", Arity: 2, Flags: engine.NoScript, Run: m.functionDump,
				Summary: "Returns all libraries in the form that FUNCTION RESTORE takes."},
			{Name: "restore", Arity: -3, Flags: changes | engine.DenyOOM, Run: m.functionRestore,
				Syntax: "serialized-value [FLUSH|APPEND|REPLACE]", Summary: "Loads the libraries that FUNCTION DUMP returned: all of them, or none."},
			{Name: "stats", Arity: 2, Flags: engine.NoScript | engine.AllowBusy, Run: m.functionStats,
				Summary: "Describes the busy function, and counts the libraries and functions."},
			{Name: "kill", Arity: -2, Flags: engine.NoScript | engine.AllowBusy, Run: m.killer(kindFunction),
				Syntax: "[FORCE]", Summary: "Ends the busy function, which without FORCE must not have written."},
		}})
}

func (m *Manager) flagsOfFunction(name []byte) flags {
	if f := m.functions.find(name); f != nil {
		return f.flags
	}
	return undeclared
}

func (m *Manager) fcall(c *engine.Call) error {
	f := m.functions.find(c.Args[1])
	if f == nil {
		return engine.Error("ERR Function not found")
	}
	keys, err := keyCount(c, "ERR Bad number of keys provided")
	if err != nil {
		return err
	}
	if m.Debugger.concerns(c.Session) {
		return m.Debugger.startFunction(c, keys, f)
	}
	if err := m.begin(c, &f.program, kindFunction, m.forFunctions); err != nil {
		return err
	}
	defer m.end()
	return m.outcome(m.forFunctions.Call(f.callback, c.Args[3:3+keys], c.Args[3+keys:], m.reply))
}

func (m *Manager) functionLoad(c *engine.Call) error {
	last := len(c.Args) - 1
	for i := 2; i < last; i++ {
		if !c.Is(i, "replace") {
			return engine.Error("ERR Unknown option given: " + string(c.Args[i]))
		}
	}
	lib, err := m.loadLibrary(&m.functions, string(c.Args[last]), last > 2, loadTimeoutFor(c))
	if err != nil {
		return err
	}
	c.CodeChanged()
	c.Reply.BulkString(lib.name)
	return nil
}

func loadTimeoutFor(c *engine.Call) time.Duration {
	if c.Session.Client == nil || c.Session.Replays {
		return 0 // the library comes from a log or a primary, and has loaded before
	}
	return loadTimeout
}

func (m *Manager) functionDelete(c *engine.Call) error {
	if !m.functions.remove(string(c.Args[2])) {
		return engine.Error("ERR Library not found")
	}
	c.CodeChanged()
	c.Reply.OK()
	return nil
}

func (m *Manager) functionFlush(c *engine.Call) error {
	if len(c.Args) > 3 {
		return c.SubcommandSyntaxError()
	}
	if !hasFlushMode(c) {
		return engine.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	m.functions = newCatalog()
	c.CodeChanged()
	c.Reply.OK()
	return nil
}

func (m *Manager) functionList(c *engine.Call) error {
	libraries := sortedValues(m.functions.libraries)
	var withCode, filtered bool
	for i := 2; i < len(c.Args); i++ {
		switch {
		case !withCode && c.Is(i, "withcode"):
			withCode = true
		case filtered || !c.Is(i, "libraryname"):
			return engine.Error("ERR Unknown argument " + string(c.Args[i]))
		case i+1 == len(c.Args):
			return engine.Error("ERR library name argument was not given")
		default:
			i, filtered = i+1, true
			pattern := strings.ToLower(string(c.Args[i]))
			libraries = slices.DeleteFunc(libraries, func(lib *library) bool { return !engine.Match(pattern, strings.ToLower(lib.name)) })
		}
	}
	c.Reply.Array(len(libraries))
	for _, lib := range libraries {
		lib.write(c.Reply, withCode)
	}
	return nil
}

func (lib *library) write(out engine.Sink, withCode bool) {
	if withCode {
		out.Map(4)
	} else {
		out.Map(3)
	}
	field(out, "library_name").BulkString(lib.name)
	field(out, "engine").BulkString(engineName)
	field(out, "functions").Array(len(lib.functions))
	for _, f := range sortedValues(lib.functions) {
		f.write(out)
	}
	if withCode {
		field(out, "library_code").BulkString(lib.source)
	}
}

func (f *function) write(out engine.Sink) {
	out.Map(3)
	field(out, "name").BulkString(f.name)
	if f.description == nil {
		field(out, "description").Null()
	} else {
		field(out, "description").BulkString(*f.description)
	}
	names := f.flags.names()
	field(out, "flags").Set(len(names))
	for _, name := range names {
		out.Status(name)
	}
}

func (m *Manager) functionStats(c *engine.Call) error {
	r, out := &m.run, c.Reply
	if r.kind == kindScript {
		return r.kind.busyError()
	}
	out.Map(2)
	if r.caller == nil {
		field(out, "running_script").Null()
	} else {
		field(out, "running_script").Map(3)
		field(out, "name").BulkString(r.program.name)
		args := m.shownArgs(c)
		field(out, "command").Array(len(args))
		for _, arg := range args {
			out.Bulk(arg)
		}
		field(out, "duration_ms").Int(m.since(r.started).Milliseconds())
	}
	field(out, "engines").Map(1)
	field(out, engineName).Map(2)
	field(out, "libraries_count").Int(int64(len(m.functions.libraries)))
	field(out, "functions_count").Int(int64(len(m.functions.byName)))
	return nil
}
