package transport

import (
	"encoding/binary"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// HasEpoll tells whether NewEpoll works on this system.
const HasEpoll = true

type epoll struct {
	loops []*loop
	turn  atomic.Uint32
}

// NewEpoll returns a transport that spreads plain sockets over some event loops. With
// mayRing they batch their reads and writes by io_uring, where the system allows that.
func NewEpoll(loops int, mayRing bool) (Transport, error) {
	e := new(epoll)
	for range loops {
		l, err := newLoop(mayRing)
		if err != nil {
			e.Close()
			return nil, fmt.Errorf("starting an event loop: %w", err)
		}
		e.loops = append(e.loops, l)
	}
	return e, nil
}

func (e *epoll) Serve(conn net.Conn, open func(Link) Handler) error {
	fd, err := detachSocket(conn)
	if err != nil {
		return err
	}
	l := e.loops[e.turn.Add(1)%uint32(len(e.loops))]
	s := &socket{loop: l, fd: fd, away: true}
	s.handler = open(s)
	l.post(func(r *round) { r.attach(s) })
	return nil
}

func (e *epoll) Close() {
	for _, l := range e.loops {
		l.post(func(*round) { l.stopping = true })
		l.running.Wait()
		l.mover.close()
		l.sleeper.stopParking()
		unix.Close(l.poller)
		unix.Close(l.bell)
	}
}

// A loop serves its sockets from one goroutine, though not always the same one: see Stalled.
type loop struct {
	poller int
	// bell is an eventfd that ends a sleep.
	bell    int
	running sync.WaitGroup

	mu      sync.Mutex
	inbox   []func(*round)
	asleep  bool
	hasMail atomic.Bool

	// The rest belongs to the goroutine that runs the loop.
	round     *round
	mover     mover
	sleeper   *sleeper
	gatherer  gatherer
	sockets   map[int32]*socket
	unread    []func(*round) // taken from the inbox
	lingerers []lingerer
	stalled   int
	stopping  bool
	// crowded means that several sockets were ready at once since the last sleep.
	crowded bool
}

func newLoop(mayRing bool) (*loop, error) {
	l := &loop{sockets: map[int32]*socket{}}
	var err error
	if l.poller, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, err
	}
	if l.bell, err = unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK); err == nil {
		if err = l.control(unix.EPOLL_CTL_ADD, l.bell, unix.EPOLLIN); err == nil {
			l.mover, l.sleeper = newMover(mayRing), newSleeper(l.poller)
			l.running.Go(func() { l.run(newRound(l)) })
			return l, nil
		}
		unix.Close(l.bell)
	}
	unix.Close(l.poller)
	return nil, err
}

func (l *loop) control(op, fd int, events uint32) error {
	return unix.EpollCtl(l.poller, op, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

// post has the loop's goroutine run job. Only a sleeping loop costs a system call.
func (l *loop) post(job func(*round)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inbox = append(l.inbox, job)
	l.hasMail.Store(true)
	if l.asleep {
		l.asleep = false
		_, _ = unix.Write(l.bell, binary.NativeEndian.AppendUint64(nil, 1)) // a full counter rings too
	}
}

// run serves rounds: it reads and runs whatever is ready, and only then writes, so
// that all the replies of a round share one Commit.
func (l *loop) run(r *round) {
	l.round = r
	if r.handleReads(); r.deposed { // those that a stalled handler left
		return
	}
	r.flush()
	events := make([]unix.EpollEvent, 256)
	for !l.stopping || l.stalled > 0 {
		ready := events[:l.wait(events)]
		began := time.Now()
		if r.handle(ready); r.deposed {
			return
		}
		if l.readMail(r); r.deposed {
			return
		}
		r.endLingering()
		streaming := l.gatherer.curious() && r.hasStreamer(ready)
		if r.flush(); l.gatherer.pauses(streaming && time.Since(began) < shortRound) {
			pause()
		}
	}
	for _, s := range l.sockets {
		s.close()
	}
}

func (l *loop) silenceBell() {
	var count [8]byte
	_, _ = unix.Read(l.bell, count[:]) // fails only if the bell is silent already
}

func (l *loop) readMail(r *round) {
	if len(l.unread) == 0 && l.hasMail.Load() {
		l.mu.Lock()
		l.unread, l.inbox = l.inbox, nil
		l.hasMail.Store(false)
		l.mu.Unlock()
	}
	for !r.deposed && len(l.unread) > 0 {
		job := l.unread[0]
		l.unread[0], l.unread = nil, l.unread[1:]
		job(r)
	}
}
