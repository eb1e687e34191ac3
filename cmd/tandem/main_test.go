package main

import (
	"bufio"
	"context"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
)

// asProgram makes the test binary act as tandem, so that tests see real exits and signals.
const asProgram = "TANDEM_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// program prepares tandem to run in an empty directory, for a minute at most.
func program(t *testing.T, args ...string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), asProgram+"=1")
	return cmd
}

// takePort holds a loopback port until the listener is closed.
func takePort(t *testing.T) (net.Listener, string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

func TestHelpAndVersion(t *testing.T) {
	out, err := program(t, "--version").Output()
	require.NoError(t, err)
	require.Equal(t, "tandem "+server.Version+"\n", string(out))

	out, err = program(t, "--help").Output()
	require.NoError(t, err)
	require.Contains(t, string(out), `--port (default "6379")`)
}

func TestFailedStartGivesOneLine(t *testing.T) {
	_, port := takePort(t)
	for want, args := range map[string][]string{
		`unknown setting "colour"`:           {"--port", port, "--colour", "red"},
		"setting port":                       {"--port", "many"},
		"cannot listen on 127.0.0.1:" + port: {"--port", port},
	} {
		cmd := program(t, args...)
		out, _ := cmd.CombinedOutput()
		assert.Equal(t, 1, cmd.ProcessState.ExitCode(), args)
		assert.Contains(t, string(out), want)
		assert.Equal(t, 1, strings.Count(string(out), "\n"), string(out))
	}
}

func TestServesUntilASignal(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows can't send these signals")
	}
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		listener, port := takePort(t)
		listener.Close()
		cmd := program(t, "--bind", "127.0.0.1", "--port", port, "--dir", t.TempDir(), "--save", "")
		log, err := cmd.StderrPipe()
		require.NoError(t, err)
		require.NoError(t, cmd.Start())
		lines := bufio.NewReader(log)
		for line := ""; !strings.Contains(line, "Ready to accept connections"); {
			line, err = lines.ReadString('\n')
			require.NoError(t, err)
		}

		client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:" + port})
		require.Equal(t, "PONG", client.Ping(t.Context()).Val())
		require.NoError(t, cmd.Process.Signal(signal))
		rest, err := io.ReadAll(lines)
		require.NoError(t, err)
		require.Contains(t, string(rest), "Tandem has stopped")
		require.NoError(t, cmd.Wait())
		client.Close()
	}
}
