package engine

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/rdb"
)

// Sources are the Lua that is saved along with the keys.
type Sources struct{ Libraries, Scripts []string }

// A Join says what becomes of the present keys or libraries when others are loaded.
type Join uint8

const (
	// JoinFlush drops them all.
	JoinFlush Join = iota
	// JoinAppend keeps them, and fails if a name comes again.
	JoinAppend
	// JoinReplace keeps those whose names don't come again.
	JoinReplace
)

// A CodeStore holds functions and scripts.
type CodeStore interface {
	// Sources returns what a snapshot should hold.
	Sources() Sources
	// Install adds the scripts and joins the libraries. If it fails, nothing has changed.
	Install(Sources, Join) error
}

// CodeChanged is how a handler says that it has changed what CodeStore.Sources
// returns. The command goes to the log and the replicas as it came.
func (c *Call) CodeChanged() {
	c.Propagate(ToLog | ToReplicas)
	c.engine.stats.changes++
}

// Changes counts the changes to keys and code since the engine began.
func (e *Engine) Changes() int64 { return e.stats.changes }

// DumpLibraries returns the payload of FUNCTION DUMP.
func (e *Engine) DumpLibraries(sources []string) []byte {
	return rdb.DumpLibraries(sources, e.CompressSnapshots)
}

// RestoreLibraries passes the sources in the payload at argument i to install. If that
// succeeds the code has changed, and the effect has a payload that Redis 7.0 can read.
func (c *Call) RestoreLibraries(i int, install func(sources []string) error) error {
	sources, err := rdb.RestoreLibraries(c.Args[i])
	if err != nil {
		return payloadError(err)
	}
	if err := install(sources); err != nil {
		return err
	}
	if c.CodeChanged(); !rdb.Portable(c.Args[i]) {
		c.effect(slices.Replace(slices.Clone(c.Args), i, i+1, c.engine.DumpLibraries(sources))...)
	}
	return nil
}
