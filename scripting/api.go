package scripting

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"log/slog"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// The release whose scripting API this is.
const (
	redisVersion       = "7.4.1"
	redisVersionNumber = 7<<16 | 4<<8 | 1
)

const (
	allTargets = engine.ToLog | engine.ToReplicas

	errReplyArgs = "ERR wrong number or type of arguments"
)

// raise raises an error as the redis table's functions do: as an error table, without a position.
func raise(l *lua.LState, err error) { luart.Throw(bridge.ErrorTable(l, engine.ErrorText(err))) }

func addFunctions(l *lua.LState, t *lua.LTable, functions []luart.Func) {
	for _, f := range functions {
		luart.SetString(l, t, f.Name, l.NewFunction(f.Run))
	}
}

// commonAPI is the part of the table `redis` that a library has while it loads, too.
func (m *Manager) commonAPI(l *lua.LState) *lua.LTable {
	t := luart.NewLibrary(l, []luart.Func{{Name: "log", Run: m.log}})
	for level, name := range []string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"} {
		luart.SetString(l, t, name, lua.LNumber(level))
	}
	luart.SetString(l, t, "REDIS_VERSION", lua.LString(redisVersion))
	luart.SetString(l, t, "REDIS_VERSION_NUM", lua.LNumber(redisVersionNumber))
	return t
}

// functionAPI is the table `redis` of a running function.
func (m *Manager) functionAPI(l *lua.LState) *lua.LTable {
	t := m.commonAPI(l)
	addFunctions(l, t, []luart.Func{
		{Name: "call", Run: m.call},
		{Name: "pcall", Run: m.protectedCall},
		{Name: "acl_check_cmd", Run: m.mayRun},
		{Name: "setresp", Run: m.setResp},
		{Name: "set_repl", Run: m.setRepl},
		{Name: "sha1hex", Run: sha1hex},
		{Name: "error_reply", Run: errorReply},
		{Name: "status_reply", Run: statusReply},
	})
	for target, name := range []string{"REPL_NONE", "REPL_AOF", "REPL_REPLICA", "REPL_ALL"} {
		luart.SetString(l, t, name, lua.LNumber(target))
	}
	luart.SetString(l, t, "REPL_SLAVE", lua.LNumber(engine.ToReplicas))
	return t
}

// scriptAPI is the table `redis` of an EVAL script. Its further functions answer
// as Redis's do outside the debugger, with effects always replicated.
func (m *Manager) scriptAPI(l *lua.LState) *lua.LTable {
	t := m.functionAPI(l)
	addFunctions(l, t, []luart.Func{
		{Name: "replicate_commands", Run: func(l *lua.LState) int { return luart.Return(l, lua.LTrue) }},
		{Name: "breakpoint", Run: func(l *lua.LState) int { return luart.Return(l, lua.LFalse) }},
		{Name: "debug", Run: func(*lua.LState) int { return 0 }},
	})
	return t
}

// intArg is the first argument as a C int, or 0 if it is no number.
func intArg(l *lua.LState) (n int32, ok bool) {
	number, ok := luart.ToNumber(l.Get(1))
	if !ok {
		return 0, false
	}
	return luart.Int(number), true
}

func (m *Manager) setResp(l *lua.LState) int {
	version, _ := intArg(l)
	switch {
	case l.GetTop() != 1:
		raise(l, engine.Error("ERR redis.setresp() requires one argument."))
	case version != 2 && version != 3:
		raise(l, engine.Error("ERR RESP version must be 2 or 3."))
	}
	m.run.resp3 = version == 3
	return 0
}

func (m *Manager) setRepl(l *lua.LState) int {
	targets, _ := intArg(l)
	switch {
	case l.GetTop() != 1:
		raise(l, engine.Error("ERR redis.set_repl() requires two arguments.")) // Redis's text, though it takes one
	case targets&^int32(allTargets) != 0:
		raise(l, engine.Error("ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE."))
	}
	m.run.script.Muted = allTargets &^ engine.Target(targets)
	return 0
}

func (m *Manager) log(l *lua.LState) int {
	levels := [...]slog.Level{slog.LevelDebug - 4, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn}
	level, isNumber := intArg(l)
	switch {
	case l.GetTop() < 2:
		raise(l, engine.Error("ERR redis.log() requires two arguments or more."))
	case !isNumber:
		raise(l, engine.Error("ERR First argument must be a number (log level)."))
	case level < 0 || int(level) >= len(levels):
		raise(l, engine.Error("ERR Invalid debug level."))
	case m.engine == nil:
		return 0 // a Remote has no server's log to write to
	}
	logger, ctx := m.engine.Logger(), context.Background()
	if logger.Enabled(ctx, levels[level]) {
		logger.Log(ctx, levels[level], "A script says", "text", logText(luart.Args(l)[1:]), "script", m.runningName())
	}
	return 0
}

// logText joins the strings and numbers among values, up to a length that a log can take.
func logText(values []lua.LValue) string {
	const maxText = 64 << 10
	var text strings.Builder
	for i, v := range values {
		if s, ok := luart.ToString(v); ok && text.Len() < maxText {
			if i > 0 {
				text.WriteByte(' ')
			}
			text.WriteString(s[:min(len(s), maxText-text.Len())])
		}
	}
	return text.String()
}

func (m *Manager) runningName() string {
	if m.loading != nil {
		return m.loading.name
	}
	return m.run.program.name
}

func sha1hex(l *lua.LState) int {
	if l.GetTop() != 1 {
		raise(l, engine.Error("ERR wrong number of arguments"))
	}
	text, _ := luart.ToString(l.Get(1))
	const betweenPolls = 1 << 18
	hash := sha1.New()
	for part := range slices.Chunk(layout.Bytes(text), betweenPolls) {
		hash.Write(part)
		luart.Poll(l)
	}
	return luart.Return(l, luart.String(l, hex.EncodeToString(hash.Sum(nil))))
}

func errorReply(l *lua.LState) int {
	text, ok := l.Get(1).(lua.LString)
	if !ok || l.GetTop() != 1 {
		text = errReplyArgs
	}
	return luart.Return(l, bridge.ErrorTable(l, strings.TrimPrefix(string(text), "-")))
}

func statusReply(l *lua.LState) int {
	if l.Get(1).Type() != lua.LTString || l.GetTop() != 1 {
		return luart.Return(l, bridge.ErrorTable(l, errReplyArgs))
	}
	return luart.Return(l, bridge.Tagged(l, lua.LString("ok"), l.Get(1)))
}
