package debugger

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// maxDepth is how far into nested tables a value is shown.
const maxDepth = 10

// A text stops growing one byte past its limit, so a huge or cyclic value costs no more than a small one.
type text struct {
	strings.Builder
	limit int
}

func (t *text) full() bool { return t.Len() > t.limit }

func (t *text) add(s string) {
	if !t.full() {
		t.WriteString(s[:min(len(s), t.limit+1-t.Len())])
	}
}

// quoted adds a string as redis-cli shows one.
func (t *text) quoted(s string) {
	t.add(`"`)
	for i := 0; i < len(s) && !t.full(); i++ {
		if at := strings.IndexByte("\\\"\n\r\t\a\b", s[i]); at >= 0 {
			t.add(`\` + `\"nrtab`[at:at+1])
		} else if s[i] < ' ' || s[i] > '~' {
			t.add(fmt.Sprintf(`\x%02x`, s[i]))
		} else {
			t.add(s[i : i+1])
		}
	}
	t.add(`"`)
}

func (t *text) value(l *lua.LState, v lua.LValue, depth int) {
	if depth == maxDepth {
		t.add("<max recursion level reached! Nested table?>")
		return
	}
	switch v := v.(type) {
	case nil:
		t.add("nil")
	case lua.LString:
		t.quoted(string(v))
	case lua.LNumber:
		if n := float64(v); math.IsInf(n, 0) || math.IsNaN(n) {
			t.add(luart.FormatNumber(n))
		} else {
			t.add(strconv.FormatFloat(n, 'g', 6, 64))
		}
	case *lua.LTable:
		t.table(l, v, depth+1)
	case lua.LBool, *lua.LNilType:
		t.add(v.String())
	default:
		t.add(`"` + strings.NewReplacer("userdata: (nil)", "light-userdata@(nil)", ": ", "@").Replace(luart.Describe(v)) + `"`)
	}
}

// table leaves the keys out if they count up from 1.
func (t *text) table(l *lua.LState, table *lua.LTable, depth int) {
	isList, n := true, 0
	for key := range luart.All(l, table) {
		if n++; key != lua.LNumber(n) {
			isList = false
			break
		}
	}
	separator := ""
	t.add("{")
	for key, value := range luart.All(l, table) {
		if t.add(separator); t.full() {
			return
		}
		if separator = "; "; !isList {
			t.add("[")
			t.value(l, key, depth)
			t.add("]=")
		}
		t.value(l, value, depth)
	}
	t.add("}")
}
