package persistence

import (
	"fmt"
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const (
	errSaveRunning engine.Error = "ERR Background save already in progress"
	errPlaceless   engine.Error = "ERR this embedded server keeps its data in memory only: start it with the setting dir to save it"
)

func (m *Manager) setUpSnapshots() {
	const flags = engine.Admin | engine.NoScript
	m.Engine.Register("server", []engine.Command{
		{Name: "save", Arity: 1, Flags: flags | engine.NoMulti, Run: m.save,
			Summary: "Writes a snapshot to the disk while all clients wait."},
		{Name: "bgsave", Arity: -1, Flags: flags, Run: m.bgsave,
			Syntax: "[SCHEDULE]", Summary: "Writes a snapshot of this instant to the disk while clients go on."},
		{Name: "lastsave", Arity: 1, Flags: room.Anytime | engine.Fast, Categories: []string{"admin", "dangerous"}, Run: m.lastSave,
			Summary: "Returns the Unix time of the latest good save, or of the start."},
		{Name: "debug", Subcommands: []engine.Command{{Name: "reload", Arity: -2, Flags: room.Admin, Run: m.debugReload,
			Syntax: "[MERGE] [NOFLUSH] [NOSAVE]", Summary: "Saves a snapshot and loads it again."}}},
	})
	m.Engine.Observe(engine.Observer{DatabaseChanging: m.saveAfterFlush, Info: m.describeSaves})
	m.saves.savedAt, m.saves.lastDuration = m.Engine.Now(), -1
}

func (m *Manager) save(call *engine.Call) error {
	switch {
	case !m.Settings().HasSnapshotFile():
		return errPlaceless
	case call.Origin == engine.FromExec:
		m.saveAfterTransaction(call)
		return nil
	case m.saves.background != nil:
		return errSaveRunning
	}
	call.Reply.OK()
	return saveError(m.saveNow())
}

func saveError(err error) error {
	if err != nil {
		return fmt.Errorf("cannot save the snapshot: %w", err)
	}
	return nil
}

// A replyPlace is where a reply stands among those that haven't been sent.
type replyPlace struct {
	out      *wire.Writer
	from, to int
}

// saveAfterTransaction answers OK for now. The save waits for the transaction's
// end, so that the file holds all of it, and if it fails the answer is changed before it leaves.
func (m *Manager) saveAfterTransaction(call *engine.Call) {
	place := replyPlace{from: call.Reply.Mark()}
	call.Reply.OK()
	place.out, _ = call.Reply.(*wire.Writer)
	place.to = call.Reply.Mark()
	if m.saves.waiting = append(m.saves.waiting, place); len(m.saves.waiting) > 1 {
		return
	}
	m.Engine.AfterUnit(func() {
		places := m.saves.waiting
		m.saves.waiting = nil
		if err := saveError(m.saveNow()); err != nil {
			for _, place := range slices.Backward(places) {
				place.refuse(err)
			}
		}
	})
}

func (p replyPlace) refuse(err error) {
	// An EXEC that failed as a whole has taken its replies back.
	if p.out != nil && p.to <= p.out.Len() {
		p.out.ReplaceWithError(p.from, p.to, engine.ErrorText(err))
	}
}

func (m *Manager) bgsave(call *engine.Call) error {
	switch {
	case len(call.Args) > 2 || len(call.Args) == 2 && !call.Is(1, "schedule"):
		return engine.ErrSyntax
	case !m.Settings().HasSnapshotFile():
		return errPlaceless
	case m.saves.background != nil:
		return errSaveRunning
	case call.Origin == engine.FromExec:
		call.Reply.Status("Background saving scheduled")
	default:
		call.Reply.Status("Background saving started")
	}
	if err := m.lockDir(m.Settings().Dir); err != nil {
		return saveError(err)
	}
	m.Engine.AfterUnit(m.saveInBackground)
	return nil
}

func (m *Manager) lastSave(call *engine.Call) error {
	call.Reply.Int(m.saves.savedAt.Unix())
	return nil
}
