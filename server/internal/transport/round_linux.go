package transport

import (
	"golang.org/x/sys/unix"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

const (
	// loopReadSize is the most that is read from a socket in a round.
	loopReadSize = 64 << 10
	// inputSize is shared by the sockets that are read together. Its odd end keeps
	// their parts from falling on the same lines of the processor's cache.
	inputSize = ringSize * (16<<10 + 320)
)

// A batch gathers the transfers of some sockets.
type batch struct {
	count     int
	sockets   [ringSize]*socket
	transfers [ringSize]transfer
}

// add reports whether the batch is full.
func (b *batch) add(s *socket, t transfer) bool {
	t.fd = s.fd
	b.sockets[b.count], b.transfers[b.count] = s, t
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
	// backlogs has a place for each of the writes.
	backlogs [ringSize]pieces
	// deposed means that another goroutine has taken the loop over.
	deposed bool
}

// A reply is one socket's part of a round's output, which ends at end, or else its long output.
type reply struct {
	socket *socket
	end    int
	long   *buffers.Queue
}

func newRound(l *loop) *round { return &round{loop: l, input: make([]byte, inputSize)} }

// attach gives a socket to the poller, and lets its handler catch up on wake-ups it missed.
func (r *round) attach(s *socket) {
	s.away, s.events = false, unix.EPOLLIN
	r.loop.sockets[int32(s.fd)] = s
	if r.loop.control(unix.EPOLL_CTL_ADD, s.fd, s.events) != nil {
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
			r.replies = append(r.replies, reply{socket: s, end: len(r.output)})
		case r.reads.add(s, transfer{}):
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
		case t.errno == 0:
			s.parted = true
			r.advance(s, nil)
		case t.broken():
			s.close()
		}
	}
	r.reads.count, r.handled = 0, 0
}

func (r *round) advance(s *socket, input []byte) {
	start := len(r.output)
	output, long, verdict := s.handler.Advance(input, r.output, s.backlog.Len())
	if r.deposed {
		r.loop.post(func(current *round) {
			current.loop.stalled--
			s.backlog.Append(output[start:])
			s.backlog.Take(long)
			current.attach(s)
		})
		return
	}
	r.output, s.verdict = output, verdict
	r.replies = append(r.replies, reply{s, len(output), long})
}

func (r *round) flush() {
	start := 0
	for _, reply := range r.replies {
		r.deliver(reply.socket, r.output[start:reply.end], reply.long)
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

// deliver sees to it that the kernel gets what it will take of the backlog and of new output. The rest is kept.
func (r *round) deliver(s *socket, data []byte, long *buffers.Queue) {
	if s.queued {
		r.write()
	}
	s.backlog.Take(long)
	switch {
	case s.away:
		s.backlog.Append(data)
	case s.closed || len(data) == 0 && s.backlog.Len() == 0:
	case s.verdict == Drop || !s.handler.Commit():
		s.close()
	case s.verdict == Linger && s.backlog.Len() == 0:
		r.loop.linger(s, data)
	default:
		t := transfer{buffer: data}
		if s.lingering = false; s.backlog.Len() > 0 {
			s.backlog.Append(data)
			t = transfer{pieces: &r.backlogs[r.writes.count]}
			t.pieces.describe(&s.backlog)
		}
		if s.queued = true; r.writes.add(s, t) {
			r.write()
		}
	}
}

func (r *round) write() {
	r.loop.mover.move(sending, r.writes.transfers[:r.writes.count])
	for i := range r.writes.count {
		s, t := r.writes.take(i)
		if t.pieces != nil {
			t.pieces.forget()
			s.backlog.Skip(t.n)
		} else {
			s.backlog.Append(t.buffer[t.n:])
		}
		if s.queued = false; t.broken() {
			s.close()
		}
	}
	r.writes.count = 0
}
