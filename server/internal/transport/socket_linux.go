package transport

import (
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

// A socket is one connection of an event loop.
type socket struct {
	loop    *loop
	fd      int
	handler Handler
	woken   atomic.Bool

	// backlog is output that the kernel had no room for.
	backlog buffers.Queue
	// unsent is the length of the backlog after the latest round.
	unsent  atomic.Int64
	verdict Verdict
	// events are those that the poller reports.
	events uint32
	// parted means that the peer has stopped sending.
	parted bool
	// away means that the poller doesn't have the socket: it is new, or its handler has stalled.
	away   bool
	closed bool
	// queued means that the round's batch has a write for the socket.
	queued bool
	// lingering means that the backlog is held back on purpose.
	lingering bool
}

func (s *socket) Wake() {
	if !s.woken.Swap(true) {
		s.loop.post(func(r *round) {
			s.woken.Store(false)
			if !s.closed && !s.away {
				r.advance(s, nil)
			}
		})
	}
}

func (s *socket) Gone() bool { return hungUp(s.fd) }

func (s *socket) Unsent() int { return int(s.unsent.Load()) }

// Stalled leaves the calling goroutine to this socket alone and starts another for
// the loop, so that the other sockets are served while a script runs on.
func (s *socket) Stalled() {
	if s.away {
		return
	}
	l, old := s.loop, s.loop.round
	_ = l.control(unix.EPOLL_CTL_DEL, s.fd, 0) // it was added, so it can be removed
	s.away, old.deposed = true, true
	l.stalled++
	next := newRound(l)
	// The reads stay in the old input buffer, which is never read into again.
	next.output, next.replies, next.reads, next.handled = old.output, old.replies, old.reads, old.handled
	l.running.Go(func() {
		next.flush()
		next.output = nil // the stalled handler will append to it
		l.run(next)
	})
}

// settle acts on the verdict, and has the poller report room to write only while there is a
// backlog, and input only until it has ended.
func (s *socket) settle() {
	if s.closed || s.away {
		return
	}
	backlogged := s.backlog.Len() > 0 && !s.lingering
	if backlogged || s.Unsent() > 0 {
		s.unsent.Store(int64(s.backlog.Len()))
	}
	if s.verdict == Drop || s.verdict.ends(s.parted) && !backlogged {
		s.close()
		return
	}
	if s.verdict == Resume && !backlogged {
		s.Wake()
	}
	var events uint32
	if !s.parted {
		events = unix.EPOLLIN
	}
	if backlogged {
		events |= unix.EPOLLOUT
	}
	if events != s.events {
		s.events = events
		if s.loop.control(unix.EPOLL_CTL_MOD, s.fd, events) != nil {
			s.close()
		}
	}
}

func (s *socket) close() {
	s.closed = true
	s.handler.Release()
	s.backlog.Truncate(0)
	delete(s.loop.sockets, int32(s.fd))
	// Closing alone leaves the socket with the poller while a child process that is starting shares it.
	_ = s.loop.control(unix.EPOLL_CTL_DEL, s.fd, 0)
	unix.Close(s.fd)
}
