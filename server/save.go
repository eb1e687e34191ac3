package server

import (
	"fmt"
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const (
	errSaveRunning engine.Error = "ERR Background save already in progress"
	errPlaceless   engine.Error = "ERR this embedded server keeps its data in memory only: start it with the setting dir to save it"
)

func (s *Server) setUpSnapshots() {
	const flags = engine.Admin | engine.NoScript
	s.engine.Register("server", []engine.Command{
		{Name: "save", Arity: 1, Flags: flags | engine.NoMulti, Run: s.save,
			Summary: "Writes a snapshot to the disk while all clients wait."},
		{Name: "bgsave", Arity: -1, Flags: flags, Run: s.bgsave,
			Syntax: "[SCHEDULE]", Summary: "Writes a snapshot of this instant to the disk while clients go on."},
		{Name: "lastsave", Arity: 1, Flags: anytime | engine.Fast, Categories: []string{"admin", "dangerous"}, Run: s.lastSave,
			Summary: "Returns the Unix time of the latest good save, or of the start."},
		{Name: "debug", Subcommands: []engine.Command{{Name: "reload", Arity: -2, Flags: admin, Run: s.debugReload,
			Syntax: "[MERGE] [NOFLUSH] [NOSAVE]", Summary: "Saves a snapshot and loads it again."}}},
	})
	s.engine.Observe(engine.Observer{DatabaseChanging: s.saveAfterFlush, Info: s.describeSaves})
	s.saves.savedAt, s.saves.lastDuration = s.engine.Now(), -1
}

// queuesAnyway reports whether a command that Redis 7 keeps out of transactions is let in.
func (s *Server) queuesAnyway(cmd *engine.Command) bool { return s.txns.Classic && cmd.Name == "save" }

func (s *Server) save(call *engine.Call) error {
	switch {
	case !s.settings.Load().HasSnapshotFile():
		return errPlaceless
	case call.Origin == engine.FromExec:
		s.saveAfterTransaction(call)
		return nil
	case s.saves.background != nil:
		return errSaveRunning
	}
	call.Reply.OK()
	return saveError(s.saveNow())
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
func (s *Server) saveAfterTransaction(call *engine.Call) {
	place := replyPlace{from: call.Reply.Mark()}
	call.Reply.OK()
	place.out, _ = call.Reply.(*wire.Writer)
	place.to = call.Reply.Mark()
	if s.saves.waiting = append(s.saves.waiting, place); len(s.saves.waiting) > 1 {
		return
	}
	s.engine.AfterUnit(func() {
		places := s.saves.waiting
		s.saves.waiting = nil
		if err := saveError(s.saveNow()); err != nil {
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

func (s *Server) bgsave(call *engine.Call) error {
	switch {
	case len(call.Args) > 2 || len(call.Args) == 2 && !call.Is(1, "schedule"):
		return engine.ErrSyntax
	case !s.settings.Load().HasSnapshotFile():
		return errPlaceless
	case s.saves.background != nil:
		return errSaveRunning
	case call.Origin == engine.FromExec:
		call.Reply.Status("Background saving scheduled")
	default:
		call.Reply.Status("Background saving started")
	}
	if err := s.lockDir(s.settings.Load().Dir); err != nil {
		return saveError(err)
	}
	s.engine.AfterUnit(s.saveInBackground)
	return nil
}

func (s *Server) lastSave(call *engine.Call) error {
	call.Reply.Int(s.saves.savedAt.Unix())
	return nil
}
