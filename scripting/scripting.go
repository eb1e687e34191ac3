// Package scripting runs Lua on the engine: EVAL and its script cache, and
// FUNCTION libraries.
//
// A script is one unit. It is never rolled back, each of its commands passes the
// gate, and however it ends, the next script finds nothing of it. Everything here
// needs the executor held. Programs that embed Tandem use package server.
package scripting

import (
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/mathlib"
)

// A Manager holds the scripts and functions of one engine.
type Manager struct {
	// BusyThreshold is how long a script runs before other clients get BUSY. Zero means never.
	BusyThreshold time.Duration
	// MemoryLimit bounds the bytes that a script keeps alive. Zero means no bound.
	MemoryLimit int64
	// DeprecatedAPI offers getfenv, setfenv and newproxy.
	DeprecatedAPI bool
	// PersistScripts sends what SCRIPT LOAD loads to snapshots, the log and the replicas.
	PersistScripts bool
	// UserOf names a call's user, and tells whether there are keys that this user may not read. Nil confines nobody.
	UserOf func(*engine.Call) (name string, confined bool)
	// Debugger serves SCRIPT DEBUG.
	Debugger Debugger

	engine *engine.Engine
	// epoch is the instant that the engine's Uptime counts from.
	epoch time.Time

	scripts   cache
	functions catalog
	// Functions keep state between calls, so they share no Lua state with scripts.
	forScripts, forFunctions *sandbox
	loadGlobals              *lua.LTable

	// Only one script runs, or one library loads, at a time.
	run     run
	loading *library
	args    bridge.Args
	sink    bridge.Sink

	totals totals
	// untimed is the script that has just ended, until the engine says how long it took.
	untimed *program
}

// CheckLua fails if the program was built with a version of gopher-lua whose
// private structures aren't those that the Lua runtime reaches into.
func CheckLua() error {
	if err := layout.Check(); err != nil {
		return fmt.Errorf("this program's version of github.com/yuin/gopher-lua can't run Tandem's scripts; "+
			"build it with the one in Tandem's go.mod: %w", err)
	}
	return nil
}

// New adds the scripting commands to an engine. CheckLua must have passed.
func New(e *engine.Engine) *Manager {
	m := &Manager{engine: e, epoch: time.Now().Add(-e.Uptime()), scripts: newCache(), functions: newCatalog()}
	m.Debugger.m, m.Debugger.clients = m, map[*engine.Session]*debugClient{}
	random := mathlib.NewRandom()
	m.forScripts = newSandbox(random, m.scriptAPI, m.supervise)
	m.forFunctions = newSandbox(random, m.functionAPI, m.supervise)
	m.loadGlobals = m.newLoadGlobals(m.forFunctions.State())
	e.Code = codeStore{m}
	e.Register("scripting", m.evalCommands())
	e.Register("scripting", m.functionCommands())
	e.Observe(engine.Observer{Info: m.describe, StatsReset: m.resetStats})
	return m
}

// A program is what a cached script and a function have in common.
type program struct {
	// name is the script's SHA or the function's name.
	name  string
	flags flags
	stats stats
}
