package testkit

import (
	"bufio"
	"io"
	"net"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/disk"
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

// Redis is testenv.Redis, but also waits until the server has loaded its data.
func Redis(t testing.TB, args ...string) string {
	t.Helper()
	addr := testenv.Redis(t, args...)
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

// StartOn is server.Start with the data files on fsys. The Config's field for that is
// unexported, since it is no part of the API, so only reflection reaches it from here.
func StartOn(fsys disk.FS, cfg server.Config) (*server.Server, error) {
	*(*disk.FS)(reflect.ValueOf(&cfg).Elem().FieldByName("fs").Addr().UnsafePointer()) = fsys
	return server.Start(cfg)
}
