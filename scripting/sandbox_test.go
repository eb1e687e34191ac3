package scripting

import (
	"testing"

	"github.com/tandemkv/tandem/engine"
)

func TestServerIsAnotherNameForRedis(t *testing.T) {
	r := newRig(t, engine.Options{})
	r.must("EVAL", "assert(rawequal(server, redis)) local server = 1", "0")
	r.must("FUNCTION", "LOAD", "#!lua name=lib\nserver.register_function('f', function() assert(server.call('INCR', 'n') == 1) end)")
	r.must("FCALL", "f", "0")
}

func TestOsHasOnlyAClockThatRunsDuringAScript(t *testing.T) {
	newRig(t, engine.Options{}).must("EVAL", `
		assert(next(os) == 'clock' and next(os, 'clock') == nil)
		assert(not pcall(rawset, os, 'clock', 1))
		local start = os.clock()
		repeat until os.clock() > start`, "0")
}

func TestDecodedArraysCanStayArrays(t *testing.T) {
	r := newRig(t, engine.Options{})
	r.must("EVAL", `
		assert(cjson.decode_array_with_array_mt(true))
		local doc = cjson.decode('[[],{},[1]]')
		table.remove(doc[3])
		assert(cjson.encode(doc) == '[[],{},[]]')
		assert(not pcall(rawset, getmetatable(doc), '__is_cjson_array', false))
		assert(cjson.encode(setmetatable({}, {__is_cjson_array = true})) == '[]')
		assert(getmetatable(cjson.new().decode('[]')) == nil)`, "0")
	r.must("EVAL", `assert(cjson.encode(cjson.decode('[]')) == '{}')`, "0")
}
