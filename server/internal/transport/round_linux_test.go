package transport

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

// An echo sends back its input. Input that starts with H first holds the whole loop, with S stalls, and with L lingers.
type echo struct {
	Link
	waiting chan<- struct{}
	proceed <-chan struct{}
}

func (e *echo) Advance(input, out []byte, _ int) ([]byte, *buffers.Queue, Verdict) {
	stalls := bytes.HasPrefix(input, []byte("S"))
	if stalls {
		e.Stalled()
	}
	if stalls || bytes.HasPrefix(input, []byte("H")) {
		e.waiting <- struct{}{}
		<-e.proceed
	}
	if bytes.HasPrefix(input, []byte("L")) {
		return append(out, input...), nil, Linger
	}
	return append(out, input...), nil, Continue
}

func (*echo) Commit() bool { return true }
func (*echo) Release()     {}

// An echoLoop is one event loop with clients that are all attached.
type echoLoop struct {
	t                *testing.T
	clients          []net.Conn
	waiting, proceed chan struct{}
}

func startEchoes(t *testing.T, clients int) *echoLoop {
	loop, err := NewEpoll(1, true)
	require.NoError(t, err)
	t.Cleanup(loop.Close)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()

	e := &echoLoop{t: t, waiting: make(chan struct{}, clients), proceed: make(chan struct{})}
	t.Cleanup(func() { close(e.proceed) })
	for range clients {
		c, err := net.Dial("tcp", listener.Addr().String())
		require.NoError(t, err)
		t.Cleanup(func() { c.Close() })
		require.NoError(t, c.SetDeadline(time.Now().Add(time.Minute)))
		accepted, err := listener.Accept()
		require.NoError(t, err)
		require.NoError(t, loop.Serve(accepted, func(l Link) Handler { return &echo{l, e.waiting, e.proceed} }))
		e.send(c, "attached")
		e.expect(c, "attached")
		e.clients = append(e.clients, c)
	}
	return e
}

func (e *echoLoop) send(c net.Conn, text string) {
	_, err := io.WriteString(c, text)
	require.NoError(e.t, err)
}

func (e *echoLoop) expect(c net.Conn, text string) {
	got := make([]byte, len(text))
	_, err := io.ReadFull(c, got)
	require.NoError(e.t, err)
	require.Equal(e.t, text, string(got))
}

func TestLingeringOutputComesWholeAndInOrder(t *testing.T) {
	e := startEchoes(t, 8)
	for round := range 200 {
		e.send(e.clients[0], "H")
		<-e.waiting
		for _, c := range e.clients[1:] {
			e.send(c, fmt.Sprint("L", round))
		}
		e.proceed <- struct{}{}
		// Some ask again while their reply may be lingering. The others have only the loop to rely on.
		for _, c := range e.clients[1:4] {
			e.send(c, "more")
		}
		for _, c := range e.clients[1:] {
			e.expect(c, fmt.Sprint("L", round))
		}
		for _, c := range e.clients[1:4] {
			e.expect(c, "more")
		}
	}
}

func TestLingeringOutputReachesAPeerThatHasStoppedSending(t *testing.T) {
	e := startEchoes(t, 8)
	e.send(e.clients[0], "H")
	<-e.waiting
	for _, c := range e.clients[1:] {
		e.send(c, "Last")
		require.NoError(t, c.(*net.TCPConn).CloseWrite())
	}
	e.proceed <- struct{}{}
	for _, c := range e.clients[1:] {
		got, err := io.ReadAll(c)
		require.NoError(t, err)
		require.Equal(t, "Last", string(got))
	}
}

func TestStallsInTheMiddleOfABatchLoseNoInput(t *testing.T) {
	e := startEchoes(t, 1+2*ringSize+3)
	clients, send, expect, waiting, proceed := e.clients, e.send, e.expect, e.waiting, e.proceed

	// While the loop is held, all the others become ready for one round.
	send(clients[0], "H")
	<-waiting
	texts := map[net.Conn]string{}
	stalling := map[net.Conn]string{clients[3]: "S3", clients[7]: "S7"}
	for i, c := range clients[1:] {
		if text, stalls := stalling[c]; stalls {
			send(c, text)
		} else {
			texts[c] = fmt.Sprint("client ", i)
			send(c, texts[c])
		}
	}
	proceed <- struct{}{}
	for range stalling {
		<-waiting
	}
	for range 2 {
		for c, text := range texts {
			expect(c, text)
			send(c, text)
		}
	}
	for range stalling {
		proceed <- struct{}{}
	}
	for c, text := range stalling {
		expect(c, text)
	}
}
