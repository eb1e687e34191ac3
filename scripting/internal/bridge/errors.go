// Package bridge converts between Lua's values and commands: a script's
// arguments for a command, the command's reply, and the script's own result.
// No RESP is written or parsed on the way, and a command is never interrupted.
package bridge

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// countedField marks an error that the server's statistics have already counted.
const countedField = "ignore_error_stats_update"

// Tagged makes the table {[tag] = value}, which is how Lua holds a reply that is no plain value.
func Tagged(l *lua.LState, tag, value lua.LValue) *lua.LTable {
	t := luart.NewTable(l, 0, 1)
	luart.Set(l, t, tag, value)
	return t
}

// ErrorTable makes {err = text}. A text of one word gets the code ERR.
func ErrorTable(l *lua.LState, text string) *lua.LTable {
	text = luart.CString(text)
	code, message, coded := strings.Cut(text, " ")
	if !coded {
		code, message = "ERR", text
	}
	return Tagged(l, lua.LString("err"), luart.String(l, code+" "+strings.Trim(message, "\r\n")))
}

// CommandError makes the table for a command's error reply.
func CommandError(l *lua.LState, text string) *lua.LTable {
	t := ErrorTable(l, oneLine(text))
	luart.Set(l, t, lua.LString(countedField), lua.LTrue)
	return t
}

// ErrorOf reads an error table: its text, if it has one, and whether it is a command's.
func ErrorOf(t *lua.LTable) (text string, fromCommand, ok bool) {
	text, ok = luart.ToString(luart.GetString(t, "err"))
	return luart.CString(text), luart.GetString(t, countedField) == lua.LTrue, ok
}

func oneLine(s string) string {
	return strings.ReplaceAll(strings.ReplaceAll(s, "\r", " "), "\n", " ")
}
