package config

import "math"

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
	}
}
