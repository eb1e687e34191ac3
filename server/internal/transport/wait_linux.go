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

const (
	// stint is half of the time after which Go's monitor thread takes the processor from a goroutine.
	stint = 5 * time.Millisecond
	// A briefSleep is over before the monitor minds it. After a briefStreak of them, blocking is cheaper than parking.
	briefSleep  = 150 * time.Microsecond
	briefStreak = 128
)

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
	// briefSleeps counts those in a row.
	briefSleeps int

	// look polls into events, and sets the fields after that. It is kept, since making it allocates.
	look       func(uintptr) bool
	events     []unix.EpollEvent
	ready      int
	slept      bool
	fellAsleep time.Time
}

func newSleeper(poller int) *sleeper {
	parks := runtime.GOMAXPROCS(0) == 1 && unix.SetNonblock(poller, true) == nil
	s := &sleeper{poller: poller, file: os.NewFile(uintptr(poller), "epoll")}
	if parks {
		s.parking, _ = s.file.SyscallConn() // it fails only for a nil file
	}
	s.look = func(uintptr) bool {
		if s.ready = readyNow(poller, s.events); s.ready == 0 && !s.slept {
			s.slept, s.fellAsleep = true, time.Now()
		}
		return s.ready > 0
	}
	return s
}

// await fills events with what is ready, and reports whether it had to sleep for that.
func (s *sleeper) await(events []unix.EpollEvent, mayPark bool) (n int, slept bool) {
	s.events, s.slept = events, false
	if s.parking == nil || !mayPark || s.briefSleeps >= briefStreak || s.parking.Read(s.look) != nil {
		s.block()
	}
	if s.slept && s.parking != nil {
		s.noticed = time.Now()
		if s.briefSleeps = min(s.briefSleeps+1, briefStreak); s.noticed.Sub(s.fellAsleep) > briefSleep {
			s.briefSleeps = 0
		}
	}
	return s.ready, s.slept
}

func (s *sleeper) block() {
	if s.look(0) {
		return
	}
	// On one processor, other goroutines would otherwise wait until the monitor notices the sleep. On several,
	// yielding wakes a thread, and is only worth it as often as keeps the monitor from stepping in.
	if s.parking != nil || s.fellAsleep.Sub(s.noticed) > stint {
		runtime.Gosched()
		s.noticed = s.fellAsleep
	}
	n, _ := unix.EpollWait(s.poller, s.events, -1) // the only error that can come is EINTR
	s.ready = max(n, 0)
}

// stayWatched wakes the monitor once the loop has been busy for a stint, so that other goroutines get their turns.
// The monitor sleeps while all are parked, and only a system call that the scheduler knows of wakes it early.
// So one long round can still hold them up until that timer. A nearer timer would cost as much as parking saves.
func (s *sleeper) stayWatched() {
	if s.parking != nil && time.Since(s.noticed) > stint {
		s.noticed = time.Now()
		_, _, _ = unix.Syscall(unix.SYS_GETPID, 0, 0, 0)
	}
}

func (s *sleeper) close() { s.file.Close() }
