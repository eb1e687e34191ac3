package servertest

import (
	"errors"

	"github.com/tandemkv/tandem/server"
)

// Restart closes all connections and the server, and starts another on the same address with
// what a snapshot keeps: the keys, the functions and the scripts of SCRIPT LOAD. Settings and
// users are again those of Start. The clock, an outage and the faults that are still due carry on.
func (s *Server) Restart() {
	s.t.Helper()
	if err := s.restart(true); err != nil {
		s.t.Fatalf("Restart: %v", err)
	}
}

// RestartEmpty is Restart without the keys, functions and scripts.
func (s *Server) RestartEmpty() {
	s.t.Helper()
	if err := s.restart(false); err != nil {
		s.t.Fatalf("RestartEmpty: %v", err)
	}
}

func (s *Server) restart(withData bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended.Load() {
		return errors.New("the test has ended")
	}
	s.rig.Halt()
	if err := s.server.Close(); err != nil {
		return err
	}
	fill := s.rig.Empty
	if withData {
		snapshot, err := s.rig.Snapshot()
		if err != nil {
			return err
		}
		fill = func() error { return s.rig.Restore(snapshot) }
	}
	next, err := server.Start(*s.cfg)
	if err != nil {
		return err
	}
	s.server = next
	defer s.rig.Open()
	return fill()
}
