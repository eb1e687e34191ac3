package transport

import (
	"bytes"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

const loopReadSize = 64 << 10

// A socket is one connection of an event loop.
type socket struct {
	loop    *loop
	fd      int
	handler Handler
	woken   atomic.Bool

	// backlog is output that the kernel had no room for.
	backlog bytes.Buffer
	// unsent is the length of the backlog after the latest round.
	unsent  atomic.Int64
	verdict Verdict
	// writable means that the poller reports room to write as well as input.
	writable bool
	// away means that the poller doesn't have the socket: it is new, or its handler has stalled.
	away   bool
	closed bool
}

// A round holds the buffers that all sockets of a loop share, and the replies that wait for the round's end.
type round struct {
	loop    *loop
	input   []byte
	output  []byte
	replies []reply
	// deposed means that another goroutine has taken the loop over.
	deposed bool
}

// A reply is one socket's part of a round's output, which ends at end.
type reply struct {
	socket *socket
	end    int
}

func newRound(l *loop) *round { return &round{loop: l, input: make([]byte, loopReadSize)} }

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
	finished := &round{loop: l, output: old.output, replies: old.replies}
	l.running.Go(func() {
		finished.flush()
		l.run()
	})
}

// attach gives a socket to the poller, and lets its handler catch up on wake-ups it missed.
func (r *round) attach(s *socket) {
	s.away, s.writable = false, false
	r.loop.sockets[int32(s.fd)] = s
	if r.loop.control(unix.EPOLL_CTL_ADD, s.fd, unix.EPOLLIN) != nil {
		s.close()
		return
	}
	r.advance(s, nil)
}

func (r *round) handle(event unix.EpollEvent) {
	s := r.loop.sockets[event.Fd]
	switch {
	case int(event.Fd) == r.loop.bell:
		r.loop.silenceBell()
	case s == nil:
	case event.Events == unix.EPOLLOUT:
		r.replies = append(r.replies, reply{s, len(r.output)})
	default:
		if n, errno := receive(s.fd, r.input); errno == 0 && n > 0 {
			r.advance(s, r.input[:n])
		} else if errno == 0 || !passing(errno) {
			s.close()
		}
	}
}

func (r *round) advance(s *socket, input []byte) {
	start := len(r.output)
	output, verdict := s.handler.Advance(input, r.output, s.backlog.Len())
	if r.deposed {
		r.loop.post(func(current *round) {
			current.loop.stalled--
			s.backlog.Write(output[start:])
			current.attach(s)
		})
		return
	}
	r.output, s.verdict = output, verdict
	r.replies = append(r.replies, reply{s, len(output)})
}

func (r *round) flush() {
	start := 0
	for _, reply := range r.replies {
		reply.socket.deliver(r.output[start:reply.end])
		start = reply.end
	}
	// Only now: a socket that is to finish may have several replies in the round.
	for _, reply := range r.replies {
		reply.socket.settle()
	}
	clear(r.replies)
	r.output, r.replies = recycled(r.output), r.replies[:0]
}

// deliver sends what the kernel will take of the backlog and of data, and keeps the rest.
func (s *socket) deliver(data []byte) {
	if s.away {
		s.backlog.Write(data)
		return
	}
	if s.closed || len(data) == 0 && s.backlog.Len() == 0 {
		return
	}
	if s.verdict == Drop || !s.handler.Commit() {
		s.close()
		return
	}
	var n int
	var ok bool
	if s.backlog.Len() == 0 {
		if n, ok = send(s.fd, data); n < len(data) {
			s.backlog.Write(data[n:])
		}
	} else {
		s.backlog.Write(data)
		n, ok = send(s.fd, s.backlog.Bytes())
		if s.backlog.Next(n); s.backlog.Len() == 0 {
			s.backlog = bytes.Buffer{}
		}
	}
	if !ok {
		s.close()
	}
}

// settle acts on the verdict, and has the poller report room to write only while there is a backlog.
func (s *socket) settle() {
	if s.closed || s.away {
		return
	}
	backlogged := s.backlog.Len() > 0
	if backlogged || s.Unsent() > 0 {
		s.unsent.Store(int64(s.backlog.Len()))
	}
	if s.verdict == Drop || s.verdict == Finish && !backlogged {
		s.close()
		return
	}
	if s.verdict == Resume && !backlogged {
		s.Wake()
	}
	if backlogged != s.writable {
		s.writable = backlogged
		events := uint32(unix.EPOLLIN)
		if backlogged {
			events |= unix.EPOLLOUT
		}
		if s.loop.control(unix.EPOLL_CTL_MOD, s.fd, events) != nil {
			s.close()
		}
	}
}

func (s *socket) close() {
	s.closed = true
	s.handler.Release()
	delete(s.loop.sockets, int32(s.fd))
	// Closing alone leaves the socket with the poller while a child process that is starting shares it.
	_ = s.loop.control(unix.EPOLL_CTL_DEL, s.fd, 0)
	unix.Close(s.fd)
}
