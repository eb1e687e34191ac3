package clients

import (
	"context"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const drained = "watch: 200 pops, 200 different members\nscript: 200 pops, 200 different members\n"

// missing skips the test, or fails it in CI.
func missing(t *testing.T, what string) {
	if os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("skipped: this needs %s", what)
}

// output runs a program and returns all that it printed, so that a library's warning fails the test too.
func output(t *testing.T, stdin, program string, args ...string) string {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdin = strings.NewReader(stdin)
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

// python returns an interpreter that has redis-py.
func python(t *testing.T) string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import redis").Run() == nil {
			return python
		}
	}
	missing(t, "Python with the redis package")
	return ""
}

func needNodeModules(t *testing.T) {
	if _, err := os.Stat("../node/node_modules"); err != nil {
		missing(t, "npm ci in examples/node")
	}
}

func TestPython(t *testing.T) {
	require.Equal(t, drained, output(t, "", python(t), "../python/zpop.py", "redis://"+serve(t)))
}

func TestNode(t *testing.T) {
	needNodeModules(t)
	for example, want := range map[string]string{
		"zpop.js":         drained,
		"zpop-ioredis.js": drained,
		"queue.js":        "plain: 1\nurgent: 4\nlate: 9\nflaky: 16\nsum: 61\ncompleted: 7, failed: 0\n",
	} {
		t.Run(example, func(t *testing.T) {
			require.Equal(t, want, output(t, "", "node", "../node/"+example, "redis://"+serve(t)))
		})
	}
}

func TestRedisCLI(t *testing.T) {
	if _, err := exec.LookPath("redis-cli"); err != nil {
		missing(t, "redis-cli")
	}
	host, port, err := net.SplitHostPort(serve(t))
	require.NoError(t, err)
	cli := func(stdin string, args ...string) string {
		return output(t, stdin, "redis-cli", append([]string{"-h", host, "-p", port}, args...)...)
	}
	require.Equal(t, "OK\nOK\nQUEUED\n2\n", cli("WATCH jobs\nMULTI\nZADD jobs 1 wash 2 dry\nEXEC\n"))
	require.Equal(t, "wash\n", cli("", "--eval", "../zpop.lua", "jobs"))
	require.Equal(t, "1) 1) \"dry\"\n   2) (double) 2\n", cli("", "-3", "--no-raw", "ZRANGE", "jobs", "0", "-1", "WITHSCORES"))
	require.Equal(t, "jobs\n", cli("", "--scan"))
}
