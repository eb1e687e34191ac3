package server

import "fmt"

// storingSync reports whether the first try to get the data of a full sync on the disk has yet to end.
func (s *Server) storingSync() bool {
	return s.aof.on && !s.logIsWhole() && s.aof.Failure() == nil ||
		s.saves.owed > 0 && s.saves.failedAt.IsZero() && len(s.settings.Load().Save) > 0
}

// noteStored lets a link that follows the stream count as up. Operators take that
// for the sign that this server has the data, so it waits for the disk.
func (s *Server) noteStored() {
	if l := s.repl.link; l != nil && l.state == linkSyncing && l.client != nil && !s.storingSync() {
		l.state = linkUp
	}
}

// storeForPromotion gets all the data on the disk, if the server keeps any, while clients wait.
// A primary that restarted without it would take it from its replicas too.
func (s *Server) storeForPromotion() error {
	if s.engine.UnitHasWritten() {
		// Half a transaction must not be stored, and by its end it is too late to refuse.
		s.engine.AfterUnit(func() { _ = s.storeNow() }) // a failure is logged, and stops further writes
		return nil
	}
	if err := s.storeNow(); err != nil {
		return fmt.Errorf("not promoted, since a restart would lose data: %w", err)
	}
	return nil
}

func (s *Server) storeNow() error {
	settings := s.settings.Load()
	err := s.completeLog()
	if err == nil && len(settings.Save) > 0 && (s.saves.owed > 0 || !s.aof.on && s.unsavedChanges() > 0) {
		if failure := s.saveNow(); settings.StopWritesOnSaveError {
			err = saveError(failure)
		}
	}
	return err
}
