package isolation

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A flaw is how a proxy between the clients and a sound server breaks isolation.
type flaw string

const (
	direct   flaw = "no proxy"
	faithful flaw = "none"

	unwrapsTransactions flaw = "unwraps transactions"
	unwrapsScripts      flaw = "unwraps scripts"
	ignoresWatch        flaw = "ignores WATCH"
	commitsOnHangUp     flaw = "commits on hang-up"
)

func startProxy(t *testing.T, server string, flaw flaw) (addr string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { relay(testkit.NewLink(conn), server, flaw) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	return listener.Addr().String()
}

// A session is the proxy's side of one client.
type session struct {
	server *testkit.Link
	flaw   flaw
	// queue is the open transaction, from its MULTI on.
	queue [][]string
}

func relay(client *testkit.Link, addr string, flaw flaw) {
	defer client.Close()
	server, err := testkit.Connect(addr)
	if err != nil {
		return
	}
	defer server.Close()
	s := session{server: server, flaw: flaw}
	for request, err := client.Read(); err == nil; request, err = client.Read() {
		var args []string
		for _, arg := range request.Elems {
			args = append(args, arg.Text)
		}
		_ = client.Write(s.answer(args)) // a client that has left is noticed by the next Read
	}
	if flaw == commitsOnHangUp && s.queue != nil {
		s.answer([]string{"EXEC"})
	}
}

func (s *session) answer(args []string) string {
	switch name := args[0]; {
	case name == "WATCH" && s.flaw == ignoresWatch:
		return "+OK\r\n"
	case name == "EVAL" && s.flaw == unwrapsScripts:
		var commands [][]string
		for _, line := range args[3:] {
			commands = append(commands, strings.Fields(line))
		}
		return s.oneByOne(commands)
	case name == "EXEC":
		queue := s.queue
		if s.queue = nil; s.flaw != unwrapsTransactions {
			return s.forward(append(queue, args)...)
		}
		// The watches are still honoured, so that this is the only flaw.
		if verdict := s.forward(queue[0], args); verdict != "*0\r\n" {
			return verdict
		}
		return s.oneByOne(queue[1:])
	case name == "MULTI" || s.queue != nil:
		s.queue = append(s.queue, args)
		return "+OK\r\n"
	}
	return s.forward(args)
}

func (s *session) forward(commands ...[]string) string {
	reply, err := s.server.Do(commands...)
	if err != nil {
		return "-ERR " + err.Error() + "\r\n"
	}
	return reply.Raw
}

func (s *session) oneByOne(commands [][]string) string {
	replies := fmt.Sprintf("*%d\r\n", len(commands))
	for _, command := range commands {
		replies += s.forward(command)
	}
	return replies
}
