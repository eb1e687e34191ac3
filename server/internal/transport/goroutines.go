package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

const (
	streamReadSize = 16 << 10
	// streamWriteSize bounds one write, so that progress shows in the count of unsent bytes.
	streamWriteSize  = 64 << 10
	handshakeTimeout = 10 * time.Second
)

// Goroutines is the transport that works on any net.Conn.
type Goroutines struct {
	closed  context.Context
	close   context.CancelFunc
	running sync.WaitGroup
	// spares holds the buffers for output, so that a connection has one only while it has something to send.
	spares sync.Pool
}

// NewGoroutines returns a transport that gives each connection one goroutine to
// read and run its requests, and one to write.
func NewGoroutines() *Goroutines {
	g := new(Goroutines)
	g.spares.New = func() any { return new([]byte) }
	g.closed, g.close = context.WithCancel(context.Background())
	return g
}

// Serve implements Transport.
func (g *Goroutines) Serve(conn net.Conn, open func(Link) Handler) error {
	s := &stream{conn: conn, spares: &g.spares, bell: make(chan struct{}, 1), writerGone: make(chan struct{})}
	s.filled.L = &s.mu
	s.handler = open(s)
	g.running.Go(func() { s.serve(g.closed) })
	return nil
}

// Close implements Transport.
func (g *Goroutines) Close() {
	g.close()
	g.running.Wait()
}

// ReadBuffer returns the size of the buffer that a link keeps for reading. An event loop's sockets share theirs.
func ReadBuffer(link Link) int {
	if _, own := link.(*stream); own {
		return streamReadSize
	}
	return 0
}

// A stream is one connection of the goroutine transport.
type stream struct {
	conn    net.Conn
	handler Handler
	spares  *sync.Pool
	// ready is false during a TLS handshake, which a wake-up must not cut short.
	ready, woken atomic.Bool
	// parted means that the peer has stopped sending. The reader then waits for bell or writerGone.
	parted           bool
	bell, writerGone chan struct{}

	mu     sync.Mutex
	filled sync.Cond
	// queued is short output that found nothing else waiting for the writer, or nil. The backlog follows it.
	queued  *[]byte
	backlog buffers.Queue
	unsent  int
	// wakeWhenSent asks the writer for a wake-up once unsent is 0.
	wakeWhenSent bool
	ended        bool
}

// Wake interrupts the reader by a deadline in the past, or by the bell if it no longer reads.
func (s *stream) Wake() {
	if !s.woken.Swap(true) && s.ready.Load() {
		_ = s.conn.SetReadDeadline(time.Unix(1, 0)) // fails only once the reader has gone too
		select {
		case s.bell <- struct{}{}:
		default:
		}
	}
}

func (s *stream) Gone() bool { return connHungUp(s.socket()) }

func (s *stream) Unsent() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.unsent
}

// Stalled has nothing to do: no other connection depends on this one's goroutine.
func (s *stream) Stalled() {}

// socket returns the connection beneath any TLS.
func (s *stream) socket() net.Conn {
	if secure, ok := s.conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return s.conn
}

func (s *stream) serve(closed context.Context) {
	defer context.AfterFunc(closed, func() { s.socket().Close() })()
	go s.write()
	orderly := s.handshake(closed) && s.read()
	s.handler.Release()

	s.mu.Lock()
	s.ended = true
	s.filled.Signal()
	s.mu.Unlock()
	if !orderly {
		s.socket().Close()
	}
	<-s.writerGone
	s.backlog.Truncate(0)
	s.conn.Close()
}

func (s *stream) handshake(closed context.Context) bool {
	if secure, ok := s.conn.(*tls.Conn); ok {
		ctx, cancel := context.WithTimeout(closed, handshakeTimeout)
		defer cancel()
		if secure.HandshakeContext(ctx) != nil {
			return false
		}
	}
	s.ready.Store(true)
	return true
}

// read drives the handler. It returns true once all output has been sent, and false if the rest is to be dropped.
func (s *stream) read() (orderly bool) {
	buffer := make([]byte, streamReadSize)
	for {
		n, open := s.receive(buffer)
		if !open {
			return false
		}
		out := s.spares.Get().(*[]byte)
		short, long, verdict := s.handler.Advance(buffer[:n], *out, s.Unsent())
		if *out = short; verdict == Drop || (len(short) > 0 || long != nil) && !s.handler.Commit() {
			return false
		}
		ends := verdict.ends(s.parted)
		if unsent := s.send(out, long, ends || verdict == Resume); unsent == 0 && ends {
			return true
		} else if unsent == 0 && verdict == Resume {
			s.Wake()
		}
	}
}

// receive waits for input, its end or a wake-up, of which the last two give no bytes.
func (s *stream) receive(buffer []byte) (n int, open bool) {
	if s.woken.Swap(false) {
		return 0, true
	}
	if s.parted {
		select {
		case <-s.bell:
			return 0, true
		case <-s.writerGone:
			return 0, false
		}
	}
	n, err := s.conn.Read(buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		// In this order, a Wake that comes in between is served by the Advance that follows.
		err = s.conn.SetReadDeadline(time.Time{})
		s.woken.Store(false)
	}
	s.parted = errors.Is(err, io.EOF)
	return n, n > 0 || err == nil || s.parted
}

// send gives out and long away, and returns the count of unsent bytes.
func (s *stream) send(out *[]byte, long *buffers.Queue, wakeWhenSent bool) (unsent int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unsent += len(*out)
	s.wakeWhenSent = wakeWhenSent
	if long != nil {
		s.unsent += long.Len()
		s.backlog.Take(long)
	}
	if len(*out) > 0 && !s.hasOutput() {
		s.queued = out
	} else {
		s.backlog.Append(*out)
		s.recycle(out)
	}
	if s.hasOutput() {
		s.filled.Signal()
	}
	return s.unsent
}

func (s *stream) hasOutput() bool { return s.queued != nil || s.backlog.Len() > 0 }

func (s *stream) recycle(buffer *[]byte) {
	*buffer = recycled(*buffer)
	s.spares.Put(buffer)
}

func (s *stream) write() {
	defer close(s.writerGone)
	for batch := s.take(); batch != nil; batch = s.take() {
		if _, err := s.conn.Write(*batch); err != nil {
			s.socket().Close() // which ends the reader
			return
		}
		s.sent(len(*batch))
		s.recycle(batch)
	}
}

// take waits for output, and gathers enough for one write, since TLS would make a record of each piece. It
// returns nil when the stream has ended.
func (s *stream) take() *[]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	for !s.hasOutput() {
		if s.ended {
			return nil
		}
		s.filled.Wait()
	}
	taken := s.queued
	if s.queued = nil; taken == nil {
		taken = s.spares.Get().(*[]byte)
	}
	*taken = s.backlog.MoveTo(*taken, streamWriteSize-len(*taken))
	return taken
}

func (s *stream) sent(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unsent -= n
	if s.unsent == 0 && s.wakeWhenSent {
		s.Wake()
	}
}
