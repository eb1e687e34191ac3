package transport

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// An echo sends back its input. Input that starts with H first holds the whole loop, and with S stalls.
type echo struct {
	Link
	waiting chan<- struct{}
	proceed <-chan struct{}
}

func (e *echo) Advance(input, out []byte, _ int) ([]byte, Verdict) {
	stalls := bytes.HasPrefix(input, []byte("S"))
	if stalls {
		e.Stalled()
	}
	if stalls || bytes.HasPrefix(input, []byte("H")) {
		e.waiting <- struct{}{}
		<-e.proceed
	}
	return append(out, input...), Continue
}

func (*echo) Commit() bool { return true }
func (*echo) Release()     {}

func TestStallsInTheMiddleOfABatchLoseNoInput(t *testing.T) {
	loop, err := NewEpoll(1, true)
	require.NoError(t, err)
	defer loop.Close()
	listener, err := net.Listen("unix", filepath.Join(t.TempDir(), "s"))
	require.NoError(t, err)
	defer listener.Close()

	waiting, proceed := make(chan struct{}), make(chan struct{})
	defer close(proceed)
	send := func(c net.Conn, text string) {
		_, err := io.WriteString(c, text)
		require.NoError(t, err)
	}
	expect := func(c net.Conn, text string) {
		got := make([]byte, len(text))
		_, err := io.ReadFull(c, got)
		require.NoError(t, err)
		require.Equal(t, text, string(got))
	}
	clients := make([]net.Conn, 1+2*ringSize+3)
	for i := range clients {
		clients[i], err = net.Dial("unix", listener.Addr().String())
		require.NoError(t, err)
		defer clients[i].Close()
		require.NoError(t, clients[i].SetDeadline(time.Now().Add(time.Minute)))
		accepted, err := listener.Accept()
		require.NoError(t, err)
		require.NoError(t, loop.Serve(accepted, func(l Link) Handler { return &echo{l, waiting, proceed} }))
		send(clients[i], "attached")
		expect(clients[i], "attached")
	}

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
