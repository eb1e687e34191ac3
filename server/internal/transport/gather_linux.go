package transport

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// shortRound and shortRead mark a round that is mostly system calls. After any other, a pause would only hold up work.
	shortRound = 100 * time.Microsecond
	shortRead  = 16 << 10
	// pauseLength is what a pause asks for. Linux adds up to 50 µs of slack.
	pauseLength = 20 * time.Microsecond
	// paidPauses in a row make up for the last one, during which the client may have been waiting.
	paidPauses = 3
	// A gatherer rests for at least so many rounds after it has looked in vain, and at most so many after it has paused in vain.
	shortestRest, longestRest = 3, 1024
)

// A gatherer decides when a loop pauses to let requests gather.
//
// Some clients write each request of a pipeline by itself. A loop that keeps up with one spends three system calls on
// every request, and the client pays for waking it. So the loop pauses after a round whose only client didn't wait
// for its replies. A client that sends but a few at a time would lose by that, and earns ever longer rests from it.
type gatherer struct {
	// streak counts the pauses in a row, and rest the rounds to go before the next look.
	streak, rest int
	// penalty is the rest that the latest streak earned.
	penalty int
}

// curious reports whether it is worth a system call to learn if the round's client is streaming.
func (g *gatherer) curious() bool { return g.rest == 0 }

// pauses is told how each round went, and reports whether a pause is to follow.
func (g *gatherer) pauses(streaming bool) bool {
	switch {
	case g.rest > 0:
		g.rest--
	case streaming:
		g.streak++
		return true
	case g.streak == 0:
		g.rest = shortestRest
	case g.streak < paidPauses:
		g.penalty = min(2*g.penalty+1, longestRest)
		g.streak, g.rest = 0, g.penalty
	default:
		g.streak, g.penalty = 0, 0
	}
	return false
}

// hasStreamer reports whether the round has read a little from one socket, which has sent more before it
// has had the replies, while no other has anything to say.
func (r *round) hasStreamer(ready []unix.EpollEvent) bool {
	if len(ready) != 1 || ready[0].Events != unix.EPOLLIN || r.loop.crowded || r.reads.transfers[0].n >= shortRead {
		return false
	}
	var again [2]unix.EpollEvent
	return readyNow(r.loop.poller, again[:]) == 1 && again[0] == ready[0]
}

// pause keeps the processor, as handing it over would cost more than the pause saves. A signal ends it early.
func pause() {
	length := unix.NsecToTimespec(int64(pauseLength))
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&length)), 0, 0)
}
