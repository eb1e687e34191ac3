package scripting

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// call is redis.call, which raises a command's error.
func (m *Manager) call(l *lua.LState) int {
	reply, failed := m.issue(l)
	if failed {
		luart.Throw(reply)
	}
	return luart.Return(l, reply)
}

// protectedCall is redis.pcall, which returns a command's error.
func (m *Manager) protectedCall(l *lua.LState) int {
	reply, _ := m.issue(l)
	return luart.Return(l, reply)
}

// issue runs the command that the running Lua function's arguments spell.
func (m *Manager) issue(l *lua.LState) (reply lua.LValue, failed bool) {
	r := &m.run
	args, err := m.args.From(luart.Args(l))
	if err != nil {
		return bridge.ErrorTable(l, err.Error()), true
	}
	m.sink.Start(l, r.resp3, luart.ResultsWanted(l))
	err = m.execute(args)
	m.args.Release()
	if reply = m.sink.Take(); err != nil {
		return bridge.CommandError(l, engine.ErrorText(err)), true
	}
	return reply, false
}

// execute passes a command through the gate and runs it.
func (m *Manager) execute(args [][]byte) error {
	r := &m.run
	c := &r.call
	c.Args, c.Command = args, nil
	r.program.stats.commands++
	m.totals.commands++
	err := m.engine.Admit(c)
	if err == nil {
		r.inCommand = true
		m.engine.Execute(c)
		r.inCommand, err = false, c.Err
	}
	if err != nil {
		r.failedCommand = commandName(c)
	}
	return err
}

// commandName is the command's name in the table, or the start of what the script gave for one.
func commandName(c *engine.Call) string {
	const maxName = 64
	if c.Command != nil {
		return c.Command.Name
	}
	return string(c.Args[0][:min(len(c.Args[0]), maxName)])
}

// mayRun is redis.acl_check_cmd.
func (m *Manager) mayRun(l *lua.LState) int {
	args, err := m.args.From(luart.Args(l))
	if err != nil {
		raise(l, err)
	}
	defer m.args.Release()
	c := m.run.call
	if c.Args, c.Command = args, m.engine.Resolve(args); c.Command == nil {
		raise(l, engine.Error("ERR Invalid command passed to redis.acl_check_cmd()"))
	}
	return luart.Return(l, lua.LBool(m.engine.Authorize(&c) == nil))
}
