package race

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// On Linux, Go's own timers wait in epoll, which counts whole milliseconds, so
// with several clients a sleep of 1 ms takes up to 2. A timerfd wakes the
// poller on time, as a reply would.
type timer struct {
	fd    int // kept apart from file, whose Fd method would make reads block a thread
	file  *os.File
	ticks [8]byte
}

func newTimer() (*timer, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("creating a timer: %w", err)
	}
	return &timer{fd: fd, file: os.NewFile(uintptr(fd), "timerfd")}, nil
}

// sleep needs a length above zero, since zero disarms a timerfd.
func (t *timer) sleep(length time.Duration) error {
	once := unix.ItimerSpec{Value: unix.NsecToTimespec(length.Nanoseconds())}
	if err := unix.TimerfdSettime(t.fd, 0, &once, nil); err != nil {
		return fmt.Errorf("setting a timer: %w", err)
	}
	_, err := t.file.Read(t.ticks[:])
	return err
}

func (t *timer) close() { t.file.Close() }
