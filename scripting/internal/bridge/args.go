package bridge

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const (
	errNoArgs  engine.Error = "ERR Please specify at least one argument for this redis lib call"
	errArgType engine.Error = "ERR Lua redis lib command arguments must be strings or integers"
)

// keptArgs is the longest argument list whose memory is kept for the next command.
const keptArgs = luart.MaxStack

// Args turns Lua values into a command's arguments, and reuses its memory.
type Args struct {
	list    [][]byte
	numbers []byte
}

// From converts values. Strings aren't copied, and the result is good until Release.
func (a *Args) From(values []lua.LValue) ([][]byte, error) {
	if len(values) == 0 {
		return nil, errNoArgs
	}
	a.list, a.numbers = slices.Grow(a.list[:0], len(values)), a.numbers[:0]
	for _, v := range values {
		switch v := v.(type) {
		case lua.LString:
			a.list = append(a.list, layout.Bytes(string(v)))
		case lua.LNumber:
			start := len(a.numbers)
			a.numbers = luart.AppendNumber17(a.numbers, float64(v))
			a.list = append(a.list, a.numbers[start:len(a.numbers):len(a.numbers)])
		default:
			a.Release()
			return nil, errArgType
		}
	}
	return a.list, nil
}

// Release lets go of the arguments.
func (a *Args) Release() {
	for i := len(a.list) - 1; i >= 0; i-- { // for so few, quicker than clear
		a.list[i] = nil
	}
	if cap(a.list) > keptArgs {
		*a = Args{}
	}
}
