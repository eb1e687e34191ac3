// Package compile turns Lua source into a function prototype for the runtime:
// it parses, rewrites, runs gopher-lua's compiler and links the result.
//
// Any state of package luart may run a prototype, one at a time.
package compile

import (
	"errors"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/rewrite"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// Source compiles a chunk. Its errors are worded as Lua's are.
func Source(source, chunkName string) (*lua.FunctionProto, error) {
	chunk, err := syntax.Parse(source, chunkName)
	if err != nil {
		return nil, err
	}
	return finish(chunk, chunkName)
}

func finish(chunk *syntax.Chunk, chunkName string) (*lua.FunctionProto, error) {
	defer chunk.Release()
	rewrite.Apply(chunk)
	return Tree(chunk, chunkName)
}

// Tree compiles and links a parsed chunk as it stands.
func Tree(chunk *syntax.Chunk, chunkName string) (*lua.FunctionProto, error) {
	proto, err := lua.Compile(chunk.Body, syntax.ShortName(chunkName))
	if failure, ok := errors.AsType[*lua.CompileError](err); ok {
		// The parser has checked everything but the sizes of registers and jumps.
		problem := "function or expression too complex"
		if strings.Contains(failure.Message, "jump") {
			problem = "control structure too long"
		}
		return nil, &syntax.Error{Chunk: chunkName, Line: max(chunk.SiteAt(failure.Line).Line, 1), Problem: problem}
	}
	if err != nil {
		return nil, err
	}
	if err := link(proto, chunk, chunkName); err != nil {
		return nil, err
	}
	return proto, nil
}
