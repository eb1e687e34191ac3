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
)

// longestTransfer keeps a length within 32 bits. No socket takes that much at once.
const longestTransfer = 1 << 30

// A transfer is one read or write of a socket, which moves what it can without waiting.
type transfer struct {
	fd int
	// buffer is never empty.
	buffer []byte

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
	n, _, errno := unix.RawSyscall6(call, uintptr(t.fd), uintptr(unsafe.Pointer(&t.buffer[0])), uintptr(len(t.buffer)), unix.MSG_NOSIGNAL, 0, 0)
	if t.n, t.errno = int(n), errno; errno != 0 {
		t.n = 0
	}
}

// sendPieces is one write of as many pieces as the kernel takes in a call. The queue must not be empty.
func sendPieces(fd int, q *buffers.Queue) transfer {
	var vectors [1024]unix.Iovec
	count := 0
	for piece := range q.Pieces() {
		vectors[count].Base = &piece[0]
		vectors[count].SetLen(len(piece))
		if count++; count == len(vectors) {
			break
		}
	}
	message := unix.Msghdr{Iov: &vectors[0]}
	message.SetIovlen(count)
	n, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)), unix.MSG_NOSIGNAL)
	return transfer{n: max(int(n), 0), errno: errno}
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
