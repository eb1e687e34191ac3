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
		l.sleeper.hurry()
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
	// A briefSleep is over before the monitor minds it.
	briefSleep = 150 * time.Microsecond
	// After hecticRounds that were crowded or followed a brief sleep, with no long one between, a sleeper stops parking
	// for hecticSpell. Starting again takes the kernel a step for each socket.
	hecticRounds = 128
	hecticSpell  = time.Second
)

// A sleeper waits for a poller in the way that stirs Go's scheduler least.
//
// With several processors it blocks in the kernel. If it did so on the only one, Go's monitor would hand that
// to another thread at each long sleep, which costs as much as a request. So there it parks, and Go's poller watches ours.
// That wouldn't do for several, since no thread need be watching for the other loops while one is at work. Nor does it pay
// under a hectic load, as it adds two polls to a sleep and a little to each client's write.
type sleeper struct {
	poller int
	// alone means that the process has one processor.
	alone bool
	// perch is a copy of the poller that Go's poller watches, or nil.
	perch   *os.File
	parking syscall.RawConn
	// hectic counts such rounds, and perchAfter ends a spell of them.
	hectic     int
	perchAfter time.Time
	// noticed is when the scheduler last heard from the loop.
	noticed time.Time

	// look polls into events, and sets the fields after that. It is kept, since making it allocates.
	look       func(uintptr) bool
	events     []unix.EpollEvent
	ready      int
	slept      bool
	fellAsleep time.Time
}

func newSleeper(poller int) *sleeper {
	// Go watches only a descriptor that doesn't block, which epoll_wait ignores.
	s := &sleeper{poller: poller, alone: runtime.GOMAXPROCS(0) == 1 && unix.SetNonblock(poller, true) == nil}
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
	if s.perch == nil || !mayPark || s.parking.Read(s.look) != nil {
		s.block()
	}
	if s.slept && s.alone {
		if s.noticed = time.Now(); s.noticed.Sub(s.fellAsleep) < briefSleep {
			s.hurry()
		} else {
			s.calmDown()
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
	if s.alone || s.fellAsleep.Sub(s.noticed) > stint {
		runtime.Gosched()
		s.noticed = s.fellAsleep
	}
	n, _ := unix.EpollWait(s.poller, s.events, -1) // the only error that can come is EINTR
	s.ready = max(n, 0)
}

// hurry notes a hectic round.
func (s *sleeper) hurry() {
	if s.hectic++; s.hectic >= hecticRounds && s.perch != nil {
		s.stopParking()
		s.perchAfter = time.Now().Add(hecticSpell)
	}
}

// calmDown follows a long sleep.
func (s *sleeper) calmDown() {
	if s.hectic = 0; s.perch != nil || s.noticed.Before(s.perchAfter) {
		return
	}
	if fd, err := unix.FcntlInt(uintptr(s.poller), unix.F_DUPFD_CLOEXEC, 0); err == nil { // without it, only speed differs
		s.perch = os.NewFile(uintptr(fd), "epoll")
		s.parking, _ = s.perch.SyscallConn() // it fails only for a nil file
	}
}

func (s *sleeper) stopParking() {
	if s.perch != nil {
		s.perch.Close()
		s.perch, s.parking = nil, nil
	}
}

// stayWatched wakes the monitor once the loop has been busy for a stint, so that other goroutines get their turns.
// While all are parked the monitor sleeps until the next timer, and only a system call that the scheduler knows of wakes it early.
// So one long round can still hold them up until that timer. A nearer timer would cost as much as parking saves.
func (s *sleeper) stayWatched() {
	if s.perch != nil && time.Since(s.noticed) > stint {
		s.noticed = time.Now()
		_, _, _ = unix.Syscall(unix.SYS_GETPID, 0, 0, 0)
	}
}
