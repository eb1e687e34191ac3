package testkit

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
)

// RunProgram serves a command line on a free port until stop is called or the test ends.
func RunProgram(t *testing.T, args ...string) (addr string, stop func()) {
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
	Await(t, "the server listens", func() bool {
		conn, err := net.Dial("tcp", addr)
		return err == nil && conn.Close() == nil || len(ended) > 0
	})
	return addr, stop
}

// TextOf returns what a file holds.
func TextOf(path string) string {
	content, _ := os.ReadFile(path) // one that isn't there yet is empty
	return string(content)
}

// Tool prepares an installed program, which is ended with the test.
func Tool(t *testing.T, name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, testenv.Program(t, name), args...)
}

// RedisCLI prepares redis-cli for a server.
func RedisCLI(t *testing.T, addr string, args ...string) *exec.Cmd {
	host, port, _ := net.SplitHostPort(addr)
	return Tool(t, "redis-cli", append([]string{"-h", host, "-p", port}, args...)...)
}

// ProductGoroutines returns the stacks of the goroutines that run Tandem's code outside a test.
func ProductGoroutines() (stacks []string) {
	var dump strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&dump, 2) // a Builder doesn't fail
	for stack := range strings.SplitSeq(dump.String(), "\n\n") {
		if strings.Contains(stack, "tandemkv/tandem") && !strings.Contains(stack, "_test.go") {
			stacks = append(stacks, stack)
		}
	}
	return stacks
}

// Fetch makes an HTTP request, under another host name unless that is empty.
func Fetch(t *testing.T, url, host string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	request.Host = host
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	require.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(text)
}
