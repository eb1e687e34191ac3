package testkit

import (
	"bufio"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// Settings are a server's settings by name.
type Settings = map[string]string

// Tandem starts a server on the system's clock until the test ends, and returns its address.
func Tandem(t testing.TB, settings Settings) string {
	t.Helper()
	s, err := server.Start(server.Config{Settings: settings})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s.Addr()
}

// EachTransport runs a subtest for each transport of this system. The subtest gets
// settings of its own that choose the transport, and may add to them.
func EachTransport(t *testing.T, test func(t *testing.T, settings Settings)) {
	t.Helper()
	if transport.HasEpoll {
		t.Run("epoll", func(t *testing.T) { test(t, Settings{"transport": "epoll"}) })
	}
	t.Run("goroutines", func(t *testing.T) { test(t, Settings{"transport": "goroutines"}) })
}

// Program returns the path of an installed program. Without it the test is
// skipped, or fails if it runs in CI.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s: %v", name, err)
	} else if err != nil {
		t.Skipf("skipped: %s is not installed", name)
	}
	return path
}

// FreePort returns a loopback port that was free a moment ago.
func FreePort(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// Redis starts a real redis-server with extra arguments until the test ends, and returns its address.
func Redis(t testing.TB, args ...string) string {
	t.Helper()
	port := FreePort(t)
	own := []string{"--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", t.TempDir()}
	redis := exec.Command(Program(t, "redis-server"), append(own, args...)...)
	require.NoError(t, redis.Start())
	t.Cleanup(func() {
		_ = redis.Process.Kill() // a test may have shut it down
		_ = redis.Wait()
	})
	addr := "127.0.0.1:" + port
	AwaitServer(t, addr)
	return addr
}

// AwaitServer waits until a server that is starting answers commands.
func AwaitServer(t testing.TB, addr string) {
	t.Helper()
	Await(t, "the server answers", func() bool { return answers(addr) })
}

// answers reports whether a server has finished loading.
func answers(addr string) bool {
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		return false
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, Encode("PING")); err != nil {
		return false
	}
	reply, err := ReadReply(bufio.NewReader(conn))
	return err == nil && reply.Raw != "-LOADING Redis is loading the dataset in memory\r\n"
}
