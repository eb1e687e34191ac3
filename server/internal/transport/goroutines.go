package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	streamReadSize = 16 << 10
	// streamWriteSize bounds one write, so that progress shows in the count of unsent bytes.
	streamWriteSize  = 256 << 10
	handshakeTimeout = 10 * time.Second
	// partingTime is how long the last replies may take after the peer has stopped sending.
	partingTime = time.Second
)

// Goroutines is the transport that works on any net.Conn.
type Goroutines struct {
	closed  context.Context
	close   context.CancelFunc
	running sync.WaitGroup
}

// NewGoroutines returns a transport that gives each connection one goroutine to
// read and run its requests, and one to write.
func NewGoroutines() *Goroutines {
	g := new(Goroutines)
	g.closed, g.close = context.WithCancel(context.Background())
	return g
}

// Serve implements Transport.
func (g *Goroutines) Serve(conn net.Conn, open func(Link) Handler) error {
	s := &stream{conn: conn}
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

// A stream is one connection of the goroutine transport.
type stream struct {
	conn    net.Conn
	handler Handler
	// ready is false during a TLS handshake, which a wake-up must not cut short.
	ready, woken atomic.Bool

	mu     sync.Mutex
	filled sync.Cond
	queued []byte
	unsent int
	// wakeWhenSent asks the writer for a wake-up once unsent is 0.
	wakeWhenSent bool
	ended        bool
}

// Wake interrupts the reader by a deadline in the past.
func (s *stream) Wake() {
	if !s.woken.Swap(true) && s.ready.Load() {
		_ = s.conn.SetReadDeadline(time.Unix(1, 0)) // fails only once the reader has gone too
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
	var writer sync.WaitGroup
	writer.Go(s.write)
	orderly := s.handshake(closed) && s.read()
	s.handler.Release()

	s.mu.Lock()
	s.ended = true
	s.filled.Signal()
	s.mu.Unlock()
	if !orderly || s.conn.SetWriteDeadline(time.Now().Add(partingTime)) != nil {
		s.socket().Close()
	}
	writer.Wait()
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

// read drives the handler. It returns false if unsent output is to be dropped.
func (s *stream) read() (orderly bool) {
	buffer := make([]byte, streamReadSize)
	var out []byte
	var verdict Verdict
	for unsent := 0; verdict != Finish || unsent > 0; {
		n, err := s.receive(buffer)
		if n == 0 && err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			return true
		}
		s.mu.Lock()
		unsent = s.unsent
		s.mu.Unlock()
		out, verdict = s.handler.Advance(buffer[:n], recycled(out), unsent)
		if verdict == Drop || len(out) > 0 && !s.handler.Commit() {
			return false
		}
		out, unsent = s.send(out, verdict == Resume || verdict == Finish)
		if verdict == Resume && unsent == 0 {
			s.Wake()
		}
	}
	return true
}

// receive waits for input or a wake-up. A wake-up gives no bytes and no error, or a deadline's.
func (s *stream) receive(buffer []byte) (int, error) {
	if s.woken.Swap(false) {
		return 0, nil
	}
	n, err := s.conn.Read(buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		// In this order, a Wake that comes in between is served by the Advance that follows.
		err = s.conn.SetReadDeadline(time.Time{})
		s.woken.Store(false)
	}
	return n, err
}

// send hands out to the writer, and returns a spare buffer and the count of unsent bytes.
func (s *stream) send(out []byte, wakeWhenSent bool) (spare []byte, unsent int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unsent += len(out)
	s.wakeWhenSent = wakeWhenSent
	if len(s.queued) == 0 {
		s.queued, out = out, s.queued
	} else {
		s.queued = append(s.queued, out...)
	}
	s.filled.Signal()
	return out, s.unsent
}

func (s *stream) write() {
	var batch []byte
	for {
		if batch = s.take(recycled(batch)); len(batch) == 0 {
			return
		}
		for rest := batch; len(rest) > 0; {
			n, err := s.conn.Write(rest[:min(len(rest), streamWriteSize)])
			if err != nil {
				s.socket().Close() // which ends the reader
				return
			}
			rest = rest[n:]
			s.sent(n)
		}
	}
}

// take waits for output and exchanges spare for it. It returns none when the stream has ended.
func (s *stream) take(spare []byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.queued) == 0 && !s.ended {
		s.filled.Wait()
	}
	taken := s.queued
	s.queued = spare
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
