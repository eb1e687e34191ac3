package compile

import (
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/origin"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

// Lazily is Source, with the same errors, but most of the chunk's functions are only checked now, and compiled at
// their first call. A library's script defines many that it never calls. The prototype keeps source alive.
func Lazily(source, chunkName string) (*lua.FunctionProto, error) {
	chunk, err := syntax.ParseDeferring(source, chunkName, func(d *syntax.Deferred) *origin.Function {
		standIn := &origin.Function{Source: chunkName, Captures: d.Captures}
		standIn.Proto = &lua.FunctionProto{Constants: []lua.LValue{standIn}}
		standIn.Decode = func() []origin.Op {
			if err := catchUp(standIn.Proto, d, chunkName); err != nil {
				panic(fmt.Errorf("a function that had passed the parser's checks doesn't compile: %w", err))
			}
			return origin.Of(standIn.Proto).Ops()
		}
		return standIn
	})
	if err != nil {
		return nil, err
	}
	if proto, err := finish(chunk, chunkName); err == nil {
		return proto, nil
	}
	return Source(source, chunkName) // the compiler counts the register of a stand-in, and not that of a closure
}

// catchUp compiles a deferred function into the prototype that its closures already have.
func catchUp(standIn *lua.FunctionProto, d *syntax.Deferred, chunkName string) error {
	chunk, err := d.Parse(chunkName)
	if err != nil {
		return err
	}
	outer, err := finish(chunk, chunkName)
	if err != nil {
		return err
	}
	// The closures have their upvalues in the parser's order, which needn't be the compiler's.
	p := outer.FunctionPrototypes[0]
	for pc, instruction := range p.Code {
		if code, _, b, _ := split(instruction); code == lua.OP_GETUPVAL || code == lua.OP_SETUPVAL {
			p.Code[pc] = instruction - uint32(b) + uint32(slices.Index(d.Upvalues, p.DbgUpvalues[b]))
		}
	}
	*standIn = *p
	return nil
}
