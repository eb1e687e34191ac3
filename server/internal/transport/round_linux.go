package transport

import (
	"bytes"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

const (
	// loopReadSize is the most that is read from a socket in a round.
	loopReadSize = 64 << 10
	// inputSize is shared by the sockets that are read together. Its odd end keeps
	// their parts from falling on the same lines of the processor's cache.
	inputSize = ringSize * (16<<10 + 320)
)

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
	// queued means that the round's batch has a write for the socket.
	queued bool
	// lingering means that the backlog is held back on purpose.
	lingering bool
}

// A batch gathers the transfers of some sockets.
type batch struct {
	count     int
	sockets   [ringSize]*socket
	transfers [ringSize]transfer
}

// add reports whether the batch is full.
func (b *batch) add(s *socket, buffer []byte) bool {
	b.sockets[b.count], b.transfers[b.count] = s, transfer{fd: s.fd, buffer: buffer}
	b.count++
	return b.count == ringSize
}

// take returns a transfer with its socket, and forgets both.
func (b *batch) take(i int) (*socket, transfer) {
	s, t := b.sockets[i], b.transfers[i]
	b.sockets[i], b.transfers[i].buffer = nil, nil
	return s, t
}

// A round holds the buffers that all sockets of a loop share, and the replies that wait for the round's end.
type round struct {
	loop    *loop
	input   []byte
	output  []byte
	replies []reply
	// reads have been made and wait for their handlers from position handled on.
	reads, writes batch
	handled       int
	// deposed means that another goroutine has taken the loop over.
	deposed bool
}

// A reply is one socket's part of a round's output, which ends at end.
type reply struct {
	socket *socket
	end    int
}

func newRound(l *loop) *round { return &round{loop: l, input: make([]byte, inputSize)} }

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

// handle reads the sockets that are ready, and runs their handlers.
func (r *round) handle(events []unix.EpollEvent) {
	for _, event := range events {
		s := r.loop.sockets[event.Fd]
		switch {
		case int(event.Fd) == r.loop.bell:
			r.loop.silenceBell()
		case s == nil:
		case event.Events == unix.EPOLLOUT:
			r.replies = append(r.replies, reply{s, len(r.output)})
		case r.reads.add(s, nil):
			if r.read(); r.deposed {
				return
			}
		}
	}
	r.read()
}

func (r *round) read() {
	transfers := r.reads.transfers[:r.reads.count]
	share := inputSize / max(len(transfers), 1)
	for i := range transfers {
		transfers[i].buffer = r.input[i*share:][:min(share, loopReadSize)]
	}
	r.loop.mover.move(receiving, transfers)
	r.handleReads()
}

func (r *round) handleReads() {
	for r.handled < r.reads.count && !r.deposed {
		s, t := r.reads.take(r.handled)
		switch r.handled++; {
		case s.closed:
		case t.n > 0:
			r.advance(s, t.buffer[:t.n])
		case t.errno == 0 || t.broken():
			s.close()
		}
	}
	r.reads.count, r.handled = 0, 0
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
		r.deliver(reply.socket, r.output[start:reply.end])
		start = reply.end
	}
	r.write()
	// Only now: a socket that is to finish may have several replies in the round.
	for _, reply := range r.replies {
		reply.socket.settle()
	}
	clear(r.replies)
	r.output, r.replies = recycled(r.output), r.replies[:0]
}

// deliver sees to it that the kernel gets what it will take of the backlog and of data. The rest is kept.
func (r *round) deliver(s *socket, data []byte) {
	if s.queued {
		r.write()
	}
	switch {
	case s.away:
		s.backlog.Write(data)
	case s.closed || len(data) == 0 && s.backlog.Len() == 0:
	case s.verdict == Drop || !s.handler.Commit():
		s.close()
	case s.verdict == Linger && s.backlog.Len() == 0:
		r.loop.linger(s, data)
	default:
		if s.lingering = false; s.backlog.Len() > 0 {
			s.backlog.Write(data)
			data = s.backlog.Bytes()
		}
		if s.queued = true; r.writes.add(s, data) {
			r.write()
		}
	}
}

func (r *round) write() {
	r.loop.mover.move(sending, r.writes.transfers[:r.writes.count])
	for i := range r.writes.count {
		s, t := r.writes.take(i)
		switch s.queued = false; {
		case t.broken():
			s.close()
		case s.backlog.Len() > t.n:
			s.backlog.Next(t.n)
		case s.backlog.Len() > 0:
			s.backlog = bytes.Buffer{}
		case t.n < len(t.buffer):
			s.backlog.Write(t.buffer[t.n:])
		}
	}
	r.writes.count = 0
}

// settle acts on the verdict, and has the poller report room to write only while there is a backlog.
func (s *socket) settle() {
	if s.closed || s.away {
		return
	}
	backlogged := s.backlog.Len() > 0 && !s.lingering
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
