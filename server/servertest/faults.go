package servertest

// LoseExecs makes the next n EXECs that follow a WATCH return nil, as if another client
// had written a watched key. No data changes, and TXN WHY gives the cause "forced".
// The number replaces what is left of an earlier one, so 0 ends it.
//
// An EXEC without a WATCH isn't counted, even if it has conditions: its nil would say
// something false about the data. BeforeExec can make such an EXEC lose.
func (s *Server) LoseExecs(n int) {
	s.t.Helper()
	if n < 0 {
		s.t.Fatalf("LoseExecs: %d is negative", n)
	}
	s.rig.Lose(n)
}

// BeforeExec calls f once, when the next EXEC with a WATCH or conditions has arrived, and keeps
// that EXEC waiting until f ends. Its client has done its reads, so a write by f makes a real
// conflict. Further calls are for the EXECs after that one. The test fails if f never runs.
//
// f has a goroutine of its own. It may use the Server and any connection but the waiting one,
// and may fail the test, with t.Fatal too. While it runs, other transactions and scripts, such as
// its own, use up nothing of BeforeExec, LoseExecs or FailCommand.
func (s *Server) BeforeExec(f func()) {
	s.t.Helper()
	if f == nil {
		s.t.Fatalf("BeforeExec: the function is nil")
	}
	s.rig.Interpose(f)
}

// FailCommand makes a command fail once, the next time that a transaction or a script runs it. It
// does nothing and gives reply, an error with its code, as in "OOM no room". Nothing is rolled back.
//
// The command is a name, with its subcommand if it has one, and as many of its first
// arguments as it takes to tell it from others. The test fails if the command never comes.
func (s *Server) FailCommand(reply string, command ...string) {
	s.t.Helper()
	if reply == "" {
		s.t.Fatalf("FailCommand %.100q: the error is empty", command)
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	if err := s.rig.Fail(reply, command); err != nil {
		s.t.Fatalf("FailCommand %.100q: %v", command, err)
	}
}

// SetOutage answers every client's command with reply, an error with its code, as in
// "LOADING not yet". The empty string ends the outage. Do works meanwhile.
//
// Only UNSUBSCRIBE and its kin get through, with a PING right after: libraries can't take an error there.
func (s *Server) SetOutage(reply string) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	s.rig.SetOutage(reply)
}
