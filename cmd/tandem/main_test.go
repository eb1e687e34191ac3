package main

import (
	"bufio"
	"context"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/servertest"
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
func program(t testing.TB, args ...string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), asProgram+"=1")
	return cmd
}

func TestHelpAndVersion(t *testing.T) {
	out, err := program(t, "--version").Output()
	require.NoError(t, err)
	require.Equal(t, "tandem "+server.Version+"\n", string(out))

	out, err = program(t, "--help").Output()
	require.NoError(t, err)
	require.Contains(t, string(out), `--port (default "6379")`)
	require.Contains(t, string(out), "see docs/operations.md.")
}

func TestMistypedSubcommand(t *testing.T) {
	out, err := program(t, "compair", "--workload", "zpop").CombinedOutput()
	require.Error(t, err)
	assert.Equal(t, `tandem: unknown subcommand "compair", and no file of that name; there are compare, check-aof and check-rdb`+"\n", string(out))
}

func TestFailedStartGivesOneLine(t *testing.T) {
	_, port, err := net.SplitHostPort(servertest.Start(t).Addr())
	require.NoError(t, err)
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

// A served is the program as a server, with its log and a client.
type served struct {
	*exec.Cmd
	pipe   io.Closer
	log    *bufio.Reader
	client *redis.Client
}

func serveProgram(t testing.TB, args ...string) served {
	if runtime.GOOS == "windows" {
		t.Skip("Windows can't send these signals")
	}
	port := testenv.FreePort(t)
	cmd := program(t, append(args, "--bind", "127.0.0.1", "--port", port)...)
	pipe, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	s := served{cmd, pipe, bufio.NewReader(pipe), redis.NewClient(&redis.Options{Addr: "127.0.0.1:" + port, MaxRetries: -1})}
	t.Cleanup(func() { s.client.Close() })
	s.awaitLine(t, "Tandem is running")
	require.NoError(t, s.client.Set(t.Context(), "k", "v", 0).Err())
	return s
}

func (s served) awaitLine(t testing.TB, text string) {
	for line := ""; !strings.Contains(line, text); {
		var err error
		line, err = s.log.ReadString('\n')
		require.NoError(t, err, "the log ends without %q", text)
	}
}

func TestServesUntilASignal(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		s := serveProgram(t)
		require.NoError(t, s.Process.Signal(signal))
		s.awaitLine(t, "Tandem has stopped")
		require.NoError(t, s.Wait())
		require.FileExists(t, filepath.Join(s.Dir, "dump.rdb"))
	}
}

func TestOutlivesItsTerminalAndTheReaderOfItsLog(t *testing.T) {
	s := serveProgram(t)
	require.NoError(t, s.Process.Signal(syscall.SIGHUP))
	require.NoError(t, s.pipe.Close())
	require.NoError(t, s.client.Save(t.Context()).Err(), "which writes a line to the log")
	require.NoError(t, s.Process.Signal(syscall.SIGTERM))
	require.NoError(t, s.Wait())
}

func TestSignalWaitsForTheLastSaveToSucceed(t *testing.T) {
	s := serveProgram(t)
	snapshot := filepath.Join(s.Dir, "dump.rdb")
	require.NoError(t, os.Mkdir(snapshot, 0o755))
	require.NoError(t, s.Process.Signal(syscall.SIGTERM))
	s.awaitLine(t, "Not stopping until the data is saved")
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt, syscall.SIGTERM} {
		require.NoError(t, s.Process.Signal(signal))
		require.Equal(t, "v", s.client.Get(t.Context(), "k").Val())
	}

	require.NoError(t, os.Remove(snapshot))
	s.awaitLine(t, "Tandem has stopped")
	require.NoError(t, s.Wait())
	out, err := program(t, "check-rdb", snapshot).Output()
	require.NoError(t, err)
	require.Contains(t, string(out), "keys: 1 ")
}

func TestASecondInterruptGivesUpTheLastSave(t *testing.T) {
	s := serveProgram(t)
	require.NoError(t, os.Mkdir(filepath.Join(s.Dir, "dump.rdb"), 0o755))
	require.NoError(t, s.Process.Signal(os.Interrupt))
	s.awaitLine(t, "Not stopping until the data is saved")
	require.NoError(t, s.Process.Signal(os.Interrupt))
	s.awaitLine(t, "after a second SIGINT")
	require.EqualError(t, s.Wait(), "exit status 1")
}
