package server_test

import (
	"context"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// runProgram serves a command line on a free port until stop is called or the test ends.
func runProgram(t *testing.T, args ...string) (addr string, stop func()) {
	t.Helper()
	port := testenv.FreePort(t)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() {
		ended <- server.Run(ctx, append(args, "--save", "", "--bind", "127.0.0.1", "--port", port), io.Discard)
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		require.NoError(t, <-ended)
	})
	t.Cleanup(stop)
	addr = "127.0.0.1:" + port
	testkit.Await(t, "the server listens", func() bool {
		conn, err := net.Dial("tcp", addr)
		return err == nil && conn.Close() == nil || len(ended) > 0
	})
	return addr, stop
}

func textOf(path string) string {
	content, _ := os.ReadFile(path) // one that isn't there yet is empty
	return string(content)
}

func TestLogFileAndPIDFile(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("data", 0o755))
	require.NoError(t, os.WriteFile("redis.conf", []byte("logfile log\npidfile pid\ndir data\ndaemonize yes\nsupervised no\nrequirepass sesame\nloglevel debug"), 0o600))
	addr, stop := runProgram(t, "redis.conf", "--daemonize", "no")
	testkit.Await(t, "the log says so", func() bool { return strings.Contains(textOf("data/log"), "Tandem is running") })
	assert.Equal(t, strconv.Itoa(os.Getpid())+"\n", textOf("data/pid"))
	assert.Equal(t, 1, strings.Count(textOf("data/log"), `directives="daemonize supervised"`))

	require.NoError(t, os.Rename("data/log", "data/log.1"))
	c := testkit.Dial(t, addr)
	for _, line := range []string{"AUTH sesame2", "AUTH sesame", "ACL SETUSER u >sesame <sesame2", "CONFIG SET requirepass sesame2", "CONFIG REWRITE"} {
		c.Do(testkit.Words(t, line)...)
	}
	stop()
	assert.Contains(t, textOf("data/log"), "Tandem has stopped")
	assert.NotContains(t, textOf("data/log.1")+textOf("data/log"), "sesame")
	assert.NoFileExists(t, "data/pid")
}

func TestRewrittenFileRestartsTheSameServer(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("redis.conf", []byte("# People\nuser u on >pw +get\n"), 0o600))
	addr, stop := runProgram(t, "redis.conf")
	c := testkit.Dial(t, addr)
	c.Want("CONFIG SET requirepass pw timeout 500", "+OK")
	c.Want("CONFIG REWRITE", "+OK")
	assert.Contains(t, textOf("redis.conf"), "# People\nuser u on >pw +get\n", "unchanged users keep their lines")

	c.Want(`ACL SETUSER u "~a\"b" "(+set '~c)' &d)"`, "+OK")
	c.Want("CONFIG REWRITE", "+OK")
	assert.NotContains(t, textOf("redis.conf"), "user default", "which would override requirepass")
	users := c.Do("ACL", "LIST").String()
	stop()

	addr, _ = runProgram(t, "redis.conf")
	c = dialAs(t, addr, "default")
	c.Want("ACL LIST", users)
	c.Want("CONFIG GET timeout", `["timeout" "500"]`)
}

func TestEveryDirectiveOfRedisIsKnown(t *testing.T) {
	pairs := testkit.Dial(t, testkit.Redis(t)).Do("CONFIG", "GET", "*").Elems
	require.NotEmpty(t, pairs)
	for pair := range slices.Chunk(pairs, 2) {
		settings := config.Defaults()
		if err := settings.Apply(pair[0].Text, pair[1].Text); err != nil {
			assert.NotContains(t, err.Error(), "unknown setting")
		}
	}
}

func TestBadUserStopsTheStartWithoutShowingItsPassword(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("redis.conf", []byte("port 0\nlogfile log\nuser u on sesame\n"), 0o600))
	err := server.Run(t.Context(), []string{"redis.conf"}, io.Discard)
	require.EqualError(t, err, "redis.conf:3: rule number 2: Syntax error")
	assert.Contains(t, textOf("log"), err.Error())
}
