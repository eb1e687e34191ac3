package server

import (
	"errors"
	"fmt"
	"time"
)

// longestGrace bounds how long a server that is closing waits for a script.
const longestGrace = 10 * time.Second

// storeLast leaves all the data where the next start looks for it: in the log,
// or if that can't be completed, in a snapshot that supersedes it.
func (s *Server) storeLast(snapshot bool) error {
	logErr := s.completeLog()
	if !snapshot {
		return logErr
	}
	if err := saveError(s.saveNow()); err != nil {
		return errors.Join(logErr, err, fmt.Errorf("%d changes since the last snapshot are not in it", s.unsavedChanges()))
	}
	if logErr != nil && s.logIsWhole() {
		// Only now is the file given up: a write that has failed needs less room than a rewrite.
		s.aof.Abandon(logErr)
		if err := s.aof.Superseding(s.logDir(), s.settings.Load().DBFilename)(); err != nil {
			return errors.Join(logErr, err)
		}
	}
	s.saves.final = true
	return nil
}

// saveForShutdown completes the log, and makes the last save if SHUTDOWN's options or the save
// points ask for one. Unless it returns an error the server must stop, and Close won't save again.
func (s *Server) saveForShutdown(order shutdownOrder) (err error) {
	settings := s.settings.Load()
	snapshot := order.save || !order.noSave && len(settings.Save) > 0
	switch {
	case s.loading != nil:
	case snapshot && !settings.HasSnapshotFile():
		err = errPlaceless
	default:
		err = s.storeLast(snapshot)
	}
	// What a whole log can't take, as on a full disk, has not been acknowledged.
	if err != nil && !order.force && (snapshot || !s.logIsWhole()) {
		s.log.Error("Stopping now would lose data", "error", err)
		return err
	}
	s.saves.atClose.Store(false)
	return nil
}

func (s *Server) savesAtClose() bool {
	return s.saves.atClose.Load() && len(s.settings.Load().Save) > 0
}

// storesAtClose reports whether stopping takes a snapshot or a rewrite. It needs no executor.
func (s *Server) storesAtClose() bool {
	return s.savesAtClose() || s.saves.atClose.Load() && s.settings.Load().AppendOnly && !s.aof.Stats().Whole
}

// endScripts has any running script ended, and returns what calls that off. Ending one that has
// written rules out a snapshot or a rewrite, so a server that owes one gives it time to finish.
func (s *Server) endScripts() (callOff func() bool) {
	var grace time.Duration
	if s.storesAtClose() {
		grace = time.Duration(s.settings.Load().BusyReplyThreshold) * time.Millisecond
		if grace == 0 || grace > longestGrace {
			grace = longestGrace
		}
	}
	return time.AfterFunc(grace, s.engine.Interrupt).Stop
}

// closeStorage runs when the last unit has ended.
func (s *Server) closeStorage() (err error) {
	s.aof.tasks.Wait()
	s.engine.Lock()
	running := s.saves.background
	s.engine.Unlock()
	if running != nil {
		<-running.done
	}
	s.engine.Lock()
	defer s.engine.Unlock()
	if !s.saves.final {
		err = s.storeLast(s.savesAtClose())
	}
	_ = s.aof.Stop() // storeLast has synced the log, or said why not
	return err
}
