package server_test

import (
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestLogFileAndPIDFile(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("data", 0o755))
	require.NoError(t, os.WriteFile("redis.conf", []byte("logfile log\npidfile pid\ndir data\ndaemonize yes\nsupervised no\nrequirepass sesame\nloglevel debug"), 0o600))
	addr, stop := testkit.RunProgram(t, "redis.conf", "--daemonize", "no")
	testkit.Await(t, "the log says so", func() bool { return strings.Contains(testkit.TextOf("data/log"), "Tandem is running") })
	assert.Equal(t, strconv.Itoa(os.Getpid())+"\n", testkit.TextOf("data/pid"))
	assert.Equal(t, 1, strings.Count(testkit.TextOf("data/log"), `directives="daemonize supervised"`))

	require.NoError(t, os.Rename("data/log", "data/log.1"))
	c := testkit.Dial(t, addr)
	for _, line := range []string{"AUTH sesame2", "AUTH sesame", "ACL SETUSER u >sesame <sesame2", "CONFIG SET requirepass sesame2", "CONFIG REWRITE"} {
		c.Do(testkit.Words(t, line)...)
	}
	stop()
	assert.Contains(t, testkit.TextOf("data/log"), "Tandem has stopped")
	assert.NotContains(t, testkit.TextOf("data/log.1")+testkit.TextOf("data/log"), "sesame")
	assert.NoFileExists(t, "data/pid")
}

func TestRewrittenFileRestartsTheSameServer(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("redis.conf", []byte("# People\nuser u on >pw +get\n"), 0o600))
	addr, stop := testkit.RunProgram(t, "redis.conf")
	c := testkit.Dial(t, addr)
	c.Want("CONFIG SET requirepass pw timeout 500", "+OK")
	c.Want("CONFIG REWRITE", "+OK")
	assert.Contains(t, testkit.TextOf("redis.conf"), "# People\nuser u on >pw +get\n", "unchanged users keep their lines")

	c.Want(`ACL SETUSER u "~a\"b" "(+set '~c)' &d)"`, "+OK")
	c.Want("CONFIG REWRITE", "+OK")
	assert.NotContains(t, testkit.TextOf("redis.conf"), "user default", "which would override requirepass")
	users := c.Do("ACL", "LIST").String()
	stop()

	addr, _ = testkit.RunProgram(t, "redis.conf")
	c = testkit.DialAs(t, addr, "default")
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
	assert.Contains(t, testkit.TextOf("log"), err.Error())
}
