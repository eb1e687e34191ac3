package engine

import "time"

// A block is a session's wait for the answer to its latest command.
type block struct {
	timer     *time.Timer
	onTimeout func(Sink)
	release   func()
}

// Blocked reports whether the session waits, in which case its next commands must wait too.
func (s *Session) Blocked() bool { return s.blocked != nil }

// MayBlock reports whether the call can wait. One inside EXEC or a script can't.
func (c *Call) MayBlock() bool {
	return c.Origin == FromClient && c.Session.Client != nil && !c.Session.Replays
}

// Block leaves a call that MayBlock unanswered until Unblock, or until a timeout
// other than 0 has passed and onTimeout replies. However the wait ends, release is called.
func (e *Engine) Block(s *Session, timeout time.Duration, onTimeout func(Sink), release func()) {
	b := &block{onTimeout: onTimeout, release: release}
	s.blocked = b
	e.blocking.sessions++
	if timeout > 0 {
		b.timer = time.AfterFunc(timeout, func() {
			e.Lock()
			defer e.Unlock()
			if s.blocked == b {
				e.Unblock(s, nil)
			}
		})
	}
}

// Unblock ends a session's wait, if it has one, with the given reply; for nil, with that of a timeout.
func (e *Engine) Unblock(s *Session, reply func(Sink)) {
	b := s.blocked
	if b == nil {
		return
	}
	s.blocked = nil
	e.blocking.sessions--
	if b.timer != nil {
		b.timer.Stop()
	}
	b.release()
	if reply == nil {
		reply = b.onTimeout
	}
	reply(s.Reply)
	s.Client.Wake()
}
