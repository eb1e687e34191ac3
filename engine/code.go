package engine

// Sources are the Lua that is saved along with the keys.
type Sources struct{ Libraries, Scripts []string }

// A CodeStore holds functions and scripts.
type CodeStore interface {
	// Sources returns what a snapshot should hold.
	Sources() Sources
	// Install adds the scripts, and puts the libraries in place of the present
	// ones, or with merge beside them. If it fails, nothing has changed.
	Install(sources Sources, merge bool) error
}

// CodeChanged is how a handler says that it has changed what CodeStore.Sources
// returns. The command goes to the log and the replicas as it came.
func (c *Call) CodeChanged() {
	c.Propagate(ToLog | ToReplicas)
	c.engine.stats.changes++
}

// Changes counts the changes to keys and code since the engine began.
func (e *Engine) Changes() int64 { return e.stats.changes }
