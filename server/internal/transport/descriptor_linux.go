package transport

import (
	"errors"
	"net"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// control runs use with the descriptor of conn, which stays open meanwhile.
func control(conn net.Conn, use func(fd int)) error {
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return errors.New("the connection has no descriptor")
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Control(func(fd uintptr) { use(int(fd)) })
}

// detachSocket takes a socket away from Go's poller. It stays non-blocking. For a moment that takes a second descriptor.
func detachSocket(conn net.Conn) (fd int, err error) {
	failure := control(conn, func(original int) { fd, err = unix.FcntlInt(uintptr(original), unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(failure, err); err == nil {
		conn.Close()
	}
	return fd, err
}

func hungUp(fd int) bool {
	fds := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}
	n, err := unix.Poll(fds, 0)
	return err == nil && n > 0
}

func connHungUp(conn net.Conn) (gone bool) {
	return control(conn, func(fd int) { gone = hungUp(fd) }) != nil || gone
}

// readyNow never blocks, so it skips the scheduler's bookkeeping.
func readyNow(poller int, events []unix.EpollEvent) int {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(poller), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(n)
}
