// Package transport moves bytes between sockets and the state machines that
// serve them. It has two ways: an epoll loop on Linux, and goroutines for TLS and
// other systems.
//
// On both, a handler is driven by one goroutine at a time, sockets are written
// only after the handler has returned, and a peer that doesn't read holds up nobody else.
// A peer that has stopped sending still gets all the output that its requests have led to.
package transport

import (
	"net"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

// A Verdict tells the transport what to do once it has a handler's output.
type Verdict uint8

const (
	// Continue waits for more input or a Wake.
	Continue Verdict = iota
	// Linger is Continue, but a busy transport may keep the output a moment and serve others first.
	Linger
	// Resume asks for another Advance as soon as all output has been sent.
	Resume
	// Finish closes the connection once all output has been sent.
	Finish
	// Drop closes the connection at once.
	Drop
)

// ends reports whether the connection closes once all output has been sent, given whether its input has ended.
func (v Verdict) ends(parted bool) bool { return v == Finish || parted && v != Resume }

// keptBuffer is the largest output buffer that is kept for reuse.
const keptBuffer = 1 << 20

// A Handler is the state machine of one connection.
type Handler interface {
	// Advance takes the bytes that have arrived, if any, and must not keep them. It appends what is
	// to be sent to out, or if that is long, gives it away in a queue, which is otherwise nil.
	// unsent counts the output of earlier calls that the socket has yet to take.
	Advance(input, out []byte, unsent int) ([]byte, *buffers.Queue, Verdict)
	// Commit waits until the output so far may leave. False closes the connection unanswered.
	Commit() bool
	// Release is the last call. The socket is closed after it.
	Release()
}

// A Link is a handler's hold on its transport. No method waits.
type Link interface {
	// Wake asks for an Advance, from any goroutine.
	Wake()
	// Gone reports whether the peer has hung up. It may be called until Release returns.
	Gone() bool
	// Unsent counts the output that the socket has had no room for, from any goroutine.
	Unsent() int
	// Stalled is called from within an Advance that will take long.
	Stalled()
}

// A Transport serves connections.
type Transport interface {
	// Serve takes over conn, and drives the handler that open returns for it.
	// On an error, conn is as it was and open has not been called.
	Serve(conn net.Conn, open func(Link) Handler) error
	// Close closes all connections and waits for their handlers. Serve must not follow.
	Close()
}

// recycled empties a buffer for reuse, or lets go of one that has grown large.
func recycled(buffer []byte) []byte {
	if cap(buffer) > keptBuffer {
		return nil
	}
	return buffer[:0]
}
