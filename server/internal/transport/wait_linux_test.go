package transport

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func onOneProcessor(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func TestASleeperOnOneProcessorParksUnlessTheLoadIsHectic(t *testing.T) {
	onOneProcessor(t)
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	require.NoError(t, err)
	defer unix.Close(poller)
	s := newSleeper(poller)
	defer s.stopParking()
	s.calmDown()
	bell, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	require.NoError(t, err)
	defer unix.Close(bell)
	require.NoError(t, unix.EpollCtl(poller, unix.EPOLL_CTL_ADD, bell, &unix.EpollEvent{Events: unix.EPOLLIN}))

	s.events = make([]unix.EpollEvent, 2)
	require.NoError(t, s.parking.Read(func(fd uintptr) bool {
		ready := s.look(fd)
		if !ready {
			_, err = unix.Write(bell, []byte("ringring"))
		}
		return ready || err != nil
	}))
	require.NoError(t, err)
	require.True(t, s.slept)

	// Go's poller tells only of changes, and what is still ready is none.
	n, slept := s.await(s.events, true)
	require.Equal(t, 1, n)
	require.False(t, slept)

	for range hecticRounds {
		s.hurry()
	}
	s.calmDown()
	require.Nil(t, s.perch, "within the spell")
	n, _ = s.await(s.events, true)
	require.Equal(t, 1, n)

	s.noticed = s.perchAfter
	s.calmDown()
	require.NotNil(t, s.perch)
}

func TestALoopOnOneProcessorServesThroughAStall(t *testing.T) {
	onOneProcessor(t)
	e := startEchoes(t, 2)
	for range 50 {
		e.send(e.clients[0], "S")
		<-e.waiting
		e.send(e.clients[1], "meanwhile")
		e.expect(e.clients[1], "meanwhile")
		e.proceed <- struct{}{}
		e.expect(e.clients[0], "S")
	}
}
