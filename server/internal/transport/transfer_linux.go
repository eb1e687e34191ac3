package transport

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

// A direction has the value of its io_uring operation.
type direction uint8

const (
	sending   direction = 26
	receiving direction = 27
	// sendingPieces stands in for sending when a transfer has pieces.
	sendingPieces direction = 9
)

// longestTransfer keeps a length within 32 bits. No socket takes that much at once.
const longestTransfer = 1 << 30

// A transfer is one read or write of a socket, which moves what it can without waiting.
type transfer struct {
	fd int
	// buffer is never empty, unless a write has pieces instead.
	buffer []byte
	pieces *pieces

	// n and errno are the outcome.
	n     int
	errno syscall.Errno
}

// broken reports whether the socket has failed, rather than had no data or no room.
func (t *transfer) broken() bool {
	return t.errno != 0 && t.errno != unix.EAGAIN && t.errno != unix.EINTR
}

// move never blocks, so it skips the scheduler's bookkeeping. The kernel uses the buffer only during the call.
func (t *transfer) move(d direction) {
	call := uintptr(unix.SYS_RECVFROM)
	if d == sending {
		call = unix.SYS_SENDTO
	}
	var n uintptr
	var errno syscall.Errno
	if t.pieces != nil {
		n, _, errno = unix.RawSyscall(unix.SYS_SENDMSG, uintptr(t.fd), uintptr(unsafe.Pointer(&t.pieces.header)), unix.MSG_NOSIGNAL)
	} else {
		n, _, errno = unix.RawSyscall6(call, uintptr(t.fd), uintptr(unsafe.Pointer(&t.buffer[0])), uintptr(len(t.buffer)), unix.MSG_NOSIGNAL, 0, 0)
	}
	if t.n, t.errno = int(n), errno; errno != 0 {
		t.n = 0
	}
}

// mostPieces is the kernel's limit for one write.
const mostPieces = 1024

// pieces describe the start of a queue to the kernel.
type pieces struct {
	header  unix.Msghdr
	vectors []unix.Iovec
}

// describe holds until the queue changes, which must not be empty.
func (p *pieces) describe(q *buffers.Queue) {
	for piece := range q.Pieces() {
		vector := unix.Iovec{Base: &piece[0]}
		vector.SetLen(len(piece))
		if p.vectors = append(p.vectors, vector); len(p.vectors) == mostPieces {
			break
		}
	}
	p.header.Iov = &p.vectors[0]
	p.header.SetIovlen(len(p.vectors))
}

func (p *pieces) forget() {
	clear(p.vectors)
	p.vectors = p.vectors[:0]
}

// A mover makes transfers: several in one system call if it has a ring, or else one by one.
type mover struct{ ring *ring }

func newMover(mayRing bool) (m mover) {
	if mayRing {
		m.ring, _ = newRing() // without it, only speed differs
	}
	return m
}

// move takes up to ringSize transfers, each of another socket.
func (m *mover) move(d direction, transfers []transfer) {
	if len(transfers) > 1 && m.ring != nil {
		transfers = transfers[m.ring.move(d, transfers):]
	}
	for i := range transfers {
		transfers[i].move(d)
	}
}

func (m *mover) close() {
	if m.ring != nil {
		m.ring.close()
	}
}
