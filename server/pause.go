package server

import (
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

// A pauseScope says which commands wait. Each includes the one before.
type pauseScope uint8

const (
	notPaused pauseScope = iota
	writesPaused
	allPaused
)

// A pause keeps the data and the stream of effects still, as for handing over to a replica.
type pause struct {
	scope pauseScope
	until time.Time
}

func (s *Server) pauseCommands() []engine.Command {
	return []engine.Command{{Name: "client", Subcommands: []engine.Command{
		{Name: "pause", Arity: -3, Flags: room.Admin, Run: s.clientPause,
			Syntax: "timeout [WRITE|ALL]", Summary: "Makes all commands wait for some milliseconds, or only those that may write."},
		{Name: "unpause", Arity: 2, Flags: room.Admin, Run: s.clientUnpause,
			Summary: "Ends a pause of writes early."},
	}}}
}

func (s *Server) clientPause(call *engine.Call) error {
	scope := allPaused
	switch {
	case len(call.Args) > 4:
		return call.SubcommandSyntaxError()
	case len(call.Args) == 3 || call.Is(3, "all"):
	case call.Is(3, "write"):
		scope = writesPaused
	default:
		return engine.Error("ERR CLIENT PAUSE mode must be WRITE or ALL")
	}
	length, err := room.Timeout(call, 2)
	if err != nil {
		return err
	}
	s.pauseFor(scope, length)
	call.Reply.OK()
	return nil
}

// pauseFor starts a pause. One that is under way can only get wider and longer.
func (s *Server) pauseFor(scope pauseScope, length time.Duration) {
	s.pause.scope = max(s.pause.scope, scope)
	if until := time.Now().Add(length); until.After(s.pause.until) {
		s.pause.until = until
	}
	s.engine.HoldExpiry(engine.HeldByPause, true)
}

func (s *Server) clientUnpause(call *engine.Call) error {
	s.unpause()
	call.Reply.OK()
	return nil
}

func (s *Server) unpause() {
	s.pause = pause{}
	s.engine.HoldExpiry(engine.HeldByPause, false)
	s.resumePostponed()
}

// resumePostponed has each waiting command meet the gate again.
func (s *Server) resumePostponed() {
	for _, c := range s.clientsThat(func(c *conn) bool { return c.paused }) {
		s.engine.Unblock(&c.session, nil)
	}
}

// ResumePostponed implements replication.Host.
func (h host) ResumePostponed() { h.resumePostponed() }

// pauseLeft returns how long the pause still lasts, and ends one whose time is up.
func (s *Server) pauseLeft() time.Duration {
	if s.pause.scope == notPaused {
		return 0
	}
	left := max(time.Until(s.pause.until), 0)
	if left == 0 {
		s.unpause()
	}
	return left
}

// postpone is the gate's rule during a pause, and during a failover, which pauses writes until it ends.
func (s *Server) postpone(call *engine.Call) error {
	c, connected := call.Session.Client.(*conn)
	if !connected || call.Origin != engine.FromClient || c.role == kindReplica || c.isDirect() {
		return nil
	}
	left, scope := s.pauseLeft(), notPaused
	if s.replication.FailingOver() {
		scope = writesPaused
	}
	if scope = max(scope, s.pause.scope); scope == notPaused || scope == writesPaused && call.Flags()&(engine.Write|engine.MayReplicate) == 0 {
		return nil
	}
	return c.postponeFor(left)
}

// postponeFor blocks the client without a reply, for at most a timeout other than 0.
// Its request stays unread, and meets the gate again when it wakes.
func (c *conn) postponeFor(timeout time.Duration) error {
	c.paused = true
	c.server.engine.Block(&c.session, timeout, func(engine.Sink) {}, func() { c.paused = false })
	return engine.ErrPostponed
}
