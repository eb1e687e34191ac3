package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tandemkv/tandem/internal/testenv"
)

// A limited is a tandem that was started under ulimit -n 64.
type limited struct {
	t    *testing.T
	pid  int
	addr string
	log  *bufio.Scanner
}

func startLimited(t *testing.T, transport string) *limited {
	port := testenv.FreePort(t)
	cmd := program(t, "--bind", "127.0.0.1", "--port", port, "--save", "", "--transport", transport)
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -n 64 && exec "$@"`, "sh"}, cmd.Args...)
	log, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test kills it
	s := &limited{t: t, pid: cmd.Process.Pid, addr: "127.0.0.1:" + port, log: bufio.NewScanner(log)}
	s.awaitLog("maxclients=32")
	s.awaitLog("Tandem is running")
	return s
}

func (s *limited) awaitLog(text string) {
	for !strings.Contains(s.log.Text(), text) {
		require.True(s.t, s.log.Scan(), "the log ended without %q", text)
	}
}

func (s *limited) dial() net.Conn {
	conn, err := net.Dial("tcp", s.addr)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	return conn
}

// ask returns the first line of the reply.
func (s *limited) ask(conn net.Conn, request string) string {
	_, err := io.WriteString(conn, request+"\r\n")
	require.NoError(s.t, err)
	line, err := bufio.NewReader(conn).ReadString('\n')
	require.NoError(s.t, err)
	return strings.TrimSpace(line)
}

func (s *limited) allow(descriptors uint64) {
	require.NoError(s.t, unix.Prlimit(s.pid, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: descriptors, Max: 64}, nil))
}

// ticks returns the processor time used so far, in hundredths of a second.
func (s *limited) ticks() int {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.pid))
	require.NoError(s.t, err)
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')'):]))
	var user, system int
	_, err = fmt.Sscan(fields[12]+" "+fields[13], &user, &system)
	require.NoError(s.t, err)
	return user + system
}

func TestMaxClientsFitsTheDescriptors(t *testing.T) {
	s := startLimited(t, "auto")
	assert.Contains(t, s.ask(s.dial(), "CONFIG SET maxclients 33"), "try with 32")
	for range 31 {
		require.Equal(t, "+PONG", s.ask(s.dial(), "PING"))
	}
	refusal, err := io.ReadAll(s.dial())
	require.NoError(t, err)
	assert.Equal(t, "-ERR max number of clients reached\r\n", string(refusal))
}

func TestRunningOutOfDescriptorsDoesNotSpin(t *testing.T) {
	for _, transport := range []string{"epoll", "goroutines"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			s := startLimited(t, transport)
			early := s.dial()
			require.Equal(t, "+PONG", s.ask(early, "PING"))
			s.allow(3)
			late := s.dial()
			s.awaitLog("too many open files")

			// Processor time, unlike the clock's, doesn't grow with the machine's load.
			before := s.ticks()
			time.Sleep(500 * time.Millisecond)
			assert.Less(t, s.ticks()-before, 10)
			assert.Equal(t, "+PONG", s.ask(early, "PING"))

			s.allow(64)
			assert.Equal(t, "+PONG", s.ask(late, "PING"))
		})
	}
}

func TestConnectionsWaitForDescriptors(t *testing.T) {
	s := startLimited(t, "epoll")
	require.Equal(t, "+PONG", s.ask(s.dial(), "PING"))
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.pid))
	require.NoError(t, err)
	s.allow(uint64(len(open) + 2))
	var conns []net.Conn
	for range 6 {
		conns = append(conns, s.dial())
	}
	s.awaitLog("too many open files")
	for _, conn := range conns {
		assert.Equal(t, "+PONG", s.ask(conn, "PING"))
		conn.Close() // which makes room for the next
	}
}
