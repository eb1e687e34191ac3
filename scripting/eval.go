package scripting

import (
	"bytes"

	"github.com/tandemkv/tandem/engine"
)

const errNoScript engine.Error = "NOSCRIPT No matching script. Please use EVAL."

// runners declares a command that runs Lua, and its read-only twin.
func (m *Manager) runners(name, subject, summary string, run func(*engine.Call) error, declared func([]byte) flags) []engine.Command {
	const always = engine.NoScript | engine.SkipMonitor | engine.Stale
	writer := engine.Command{
		Name: name, Arity: -3, Flags: always | engine.MayReplicate, Run: run, Timed: m.timed,
		FlagsFor: func(c *engine.Call) engine.Flags { return declared(c.Args[1]).refine(c.Command.Flags) },
		Keys:     []engine.KeySpec{{Access: engine.Reads | engine.Writes, First: 2, Counted: true}},
		Syntax:   subject + " numkeys [key [key ...]] [arg [arg ...]]", Summary: summary + ".",
	}
	reader := writer
	reader.Name, reader.Flags, reader.Summary = name+"_ro", always|engine.ReadOnly, summary+", and refuses its writes."
	reader.Keys = []engine.KeySpec{{Access: engine.Reads, First: 2, Counted: true}}
	return []engine.Command{writer, reader}
}

func (m *Manager) evalCommands() []engine.Command {
	commands := m.runners("eval", "script", "Runs a Lua script", m.eval, flagsInSource)
	commands = append(commands, m.runners("evalsha", "sha1", "Runs a cached Lua script", m.evalSHA, m.flagsOfSHA)...)
	return append(commands, engine.Command{Name: "script", Arity: -2, Summary: "Manages Lua scripts.", Subcommands: []engine.Command{
		{Name: "load", Arity: 3, Flags: engine.NoScript | engine.Stale, FlagsFor: m.flagsOfScriptChange, Run: m.scriptLoad,
			Syntax: "script", Summary: "Compiles a script, keeps it until SCRIPT FLUSH and returns its SHA."},
		{Name: "exists", Arity: -3, Flags: engine.NoScript, Run: m.scriptExists,
			Syntax: "sha1 [sha1 ...]", Summary: "Tells which scripts are cached."},
		{Name: "show", Arity: 3, Flags: engine.NoScript, Run: m.scriptShow,
			Syntax: "sha1", Summary: "Returns the source of a cached script."},
		{Name: "flush", Arity: -2, Flags: engine.NoScript, FlagsFor: m.flagsOfScriptChange, Run: m.scriptFlush,
			Syntax: "[ASYNC|SYNC]", Summary: "Empties the script cache."},
		{Name: "kill", Arity: -2, Flags: engine.NoScript | engine.AllowBusy, Run: m.killer(kindScript),
			Syntax: "[FORCE]", Summary: "Ends the busy script, which without FORCE must not have written."},
		{Name: "stats", Arity: -2, Flags: engine.NoScript | engine.Loading | engine.Stale, Run: m.scriptStats,
			Syntax: "[count]", Summary: "Lists the calls, errors and times of scripts and functions, the costliest first."},
		{Name: "debug", Arity: 3, Flags: engine.NoScript, Run: m.Debugger.setMode,
			Syntax: "<YES|SYNC|NO>", Summary: "Has the connection's next EVAL or FCALL debugged: on private copies of the keys, or with SYNC on the real ones."},
	}})
}

// flagsInSource leaves a faulty #! line for EVAL itself to report.
func flagsInSource(source []byte) flags {
	if !bytes.HasPrefix(source, []byte(shebang)) {
		return undeclared
	}
	declared, _, err := parseScript(string(source[:bytes.IndexByte(source, '\n')+1]))
	if err != nil {
		return undeclared
	}
	return declared
}

func (m *Manager) flagsOfSHA(sha []byte) flags {
	if s := m.scripts.find(sha); s != nil {
		return s.flags
	}
	return undeclared
}

// keyCount reads the numkeys argument.
func keyCount(c *engine.Call, notInteger engine.Error) (int, error) {
	switch n, err := c.Int(2); {
	case err != nil:
		return 0, notInteger
	case n > int64(len(c.Args)-3):
		return 0, engine.Error("ERR Number of keys can't be greater than number of args")
	case n < 0:
		return 0, engine.Error("ERR Number of keys can't be negative")
	default:
		return int(n), nil
	}
}

func (m *Manager) eval(c *engine.Call) error {
	keys, err := keyCount(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	if m.Debugger.concerns(c.Session) {
		return m.Debugger.startScript(c, keys)
	}
	s, err := m.scripts.compile(c.Args[1])
	if err != nil {
		return err
	}
	m.introduce(c, s, knowsText)
	return m.runScript(c, s, keys)
}

func (m *Manager) evalSHA(c *engine.Call) error {
	if len(c.Args[1]) != shaLength {
		return errNoScript
	}
	keys, err := keyCount(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	if m.Debugger.concerns(c.Session) {
		return m.Debugger.refuseSHA(c)
	}
	s := m.scripts.find(c.Args[1])
	if s == nil {
		return errNoScript
	}
	m.introduce(c, s, knowsSHA)
	return m.runScript(c, s, keys)
}

func (m *Manager) runScript(c *engine.Call, s *script, keys int) error {
	if m.scripts.use(s) {
		m.totals.evicted++
	}
	if err := m.begin(c, &s.program, kindScript, m.forScripts); err != nil {
		return err
	}
	defer m.end()
	return m.outcome(m.forScripts.Run(s.chunk, c.Args[3:3+keys], c.Args[3+keys:], m.reply))
}

func (m *Manager) scriptLoad(c *engine.Call) error {
	s, err := m.scripts.compile(c.Args[2])
	if err != nil {
		return err
	}
	m.introduce(c, s, knowsText)
	m.scripts.pin(s)
	m.scriptsChanged(c)
	c.Reply.BulkString(s.name)
	return nil
}

func (m *Manager) scriptExists(c *engine.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Reply.Flag(m.scripts.find(sha) != nil)
	}
	return nil
}

func (m *Manager) scriptShow(c *engine.Call) error {
	s := m.scripts.find(c.Args[2])
	if s == nil || !m.mayShow(c, s, knowsText) {
		return errNoScript
	}
	c.Reply.BulkString(s.source)
	return nil
}

// hasFlushMode reports whether a FLUSH subcommand's arguments are right. Both modes leave freeing to the collector.
func hasFlushMode(c *engine.Call) bool {
	return len(c.Args) == 2 || len(c.Args) == 3 && (c.Is(2, "sync") || c.Is(2, "async"))
}

func (m *Manager) scriptFlush(c *engine.Call) error {
	if !hasFlushMode(c) {
		return engine.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	m.scripts = newCache()
	m.scriptsChanged(c)
	c.Reply.OK()
	return nil
}
