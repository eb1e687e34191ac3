package transport

import (
	"os"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// crowdedPolls is how often a busy loop looks for work before it sleeps, which takes some
// tens of microseconds. Waking it costs the sender and the loop more than that.
const crowdedPolls = 100

// wait fills events with the sockets that are ready, and sleeps for them if the loop has nothing else to do.
func (l *loop) wait(events []unix.EpollEvent) (n int) {
	l.sleeper.stayWatched()
	if l.crowded {
		for range crowdedPolls {
			if n = readyNow(l.poller, events); n > 0 || len(l.unread) > 0 || l.hasMail.Load() {
				return n
			}
		}
	}
	slept := false
	if len(l.unread) > 0 || len(l.lingerers) > 0 || !l.setAsleep(true) {
		n = readyNow(l.poller, events)
	} else {
		// A stalled script never leaves the scheduler idle, and only then does that look for what is parked.
		n, slept = l.sleeper.await(events, l.stalled == 0)
		l.setAsleep(false)
	}
	l.crowded = n > 2 && !slept
	return n
}

// setAsleep doesn't let the loop sleep on its mail.
func (l *loop) setAsleep(asleep bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.asleep = asleep && len(l.inbox) == 0
	return l.asleep
}

// stint is half of the time after which Go's monitor thread takes the processor from a goroutine.
const stint = 5 * time.Millisecond

// A sleeper waits for a poller in the way that stirs Go's scheduler least.
//
// With several processors it blocks in the kernel. If it did so on the only one, Go's monitor would hand that
// to another thread at each sleep, which costs as much as a request. So there it parks, and Go's poller watches ours.
// That wouldn't do for several, since no thread need be watching for the other loops while one is at work.
type sleeper struct {
	poller int
	// file owns the poller, and parking is its place in Go's poller, if it has one.
	file    *os.File
	parking syscall.RawConn
	// noticed is when the scheduler last heard from the loop.
	noticed time.Time

	// look polls into events, and sets ready and slept. It is kept, since making it allocates.
	look   func(uintptr) bool
	events []unix.EpollEvent
	ready  int
	slept  bool
}

func newSleeper(poller int) *sleeper {
	parks := runtime.GOMAXPROCS(0) == 1 && unix.SetNonblock(poller, true) == nil
	s := &sleeper{poller: poller, file: os.NewFile(uintptr(poller), "epoll")}
	if parks {
		s.parking, _ = s.file.SyscallConn() // it fails only for a nil file
	}
	s.look = func(uintptr) bool {
		s.ready = readyNow(poller, s.events)
		s.slept = s.slept || s.ready == 0
		return s.ready > 0
	}
	return s
}

// await fills events with what is ready, and reports whether it had to sleep for that.
func (s *sleeper) await(events []unix.EpollEvent, mayPark bool) (n int, slept bool) {
	s.events, s.slept = events, false
	if s.parking != nil && mayPark && s.parking.Read(s.look) == nil {
		if s.slept {
			s.noticed = time.Now()
		}
		return s.ready, s.slept
	}
	if s.look(0) {
		return s.ready, false
	}
	// On one processor, other goroutines would otherwise wait until the monitor notices the sleep. On several,
	// yielding wakes a thread, and is only worth it as often as keeps the monitor from stepping in.
	if s.parking != nil || time.Since(s.noticed) > stint {
		runtime.Gosched()
		s.noticed = time.Now()
	}
	n, _ = unix.EpollWait(s.poller, events, -1) // the only error that can come is EINTR
	return max(n, 0), true
}

// stayWatched wakes the monitor once the loop has been busy for a stint, so that other goroutines get their turns.
// The monitor sleeps while all are parked, and only a system call that the scheduler knows of wakes it early.
func (s *sleeper) stayWatched() {
	if s.parking != nil && time.Since(s.noticed) > stint {
		s.noticed = time.Now()
		_, _, _ = unix.Syscall(unix.SYS_GETPID, 0, 0, 0)
	}
}

func (s *sleeper) close() { s.file.Close() }
