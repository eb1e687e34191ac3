package config

import "math"

// LuaDebug bounds the sessions of the Lua debugger.
type LuaDebug struct {
	MaxSessions, Timeout int
	MemoryLimit          int64
}

func scriptingSettings() []Setting {
	return []Setting{
		{Name: "busy-reply-threshold", Alias: "lua-time-limit", Default: "5000",
			field: number(func(v *Values) *int { return &v.BusyReplyThreshold }, 0, math.MaxInt32),
			Doc:   "Milliseconds after which a running script makes other clients get BUSY, and can be killed. 0 means never."},
		{Name: "lua-memory-limit", Default: "512mb",
			field: byteSize(func(v *Values) *int64 { return &v.LuaMemoryLimit }, 0, math.MaxInt64),
			Doc:   "Most memory that a script may hold before it is ended. 0 means no limit."},
		{Name: "lua-enable-deprecated-api", Default: "no", Fixed: true,
			field: yesNo(func(v *Values) *bool { return &v.LuaDeprecatedAPI }),
			Doc:   "Whether scripts get getfenv, setfenv and newproxy."},
		{Name: "lua-debug-max-sessions", Default: "4",
			field: number(func(v *Values) *int { return &v.LuaDebug.MaxSessions }, 0, math.MaxInt32),
			Doc:   "Most scripts that may be debugged at a time. 0 turns the debugger off."},
		{Name: "lua-debug-memory-limit", Default: "128mb",
			field: byteSize(func(v *Values) *int64 { return &v.LuaDebug.MemoryLimit }, 1<<20, math.MaxInt64),
			Doc:   "Most memory for each of a debugging session's Lua values, its copies of keys, and one reply."},
		{Name: "lua-debug-timeout", Default: "300",
			field: number(func(v *Values) *int { return &v.LuaDebug.Timeout }, 1, math.MaxInt32),
			Doc:   "Seconds that a debugging session waits for a command, and that a sync session may last in all."},
	}
}
