// Package clients runs a small real job through each of several client libraries,
// against the tandem program. It is a module of its own, so that Tandem's go.mod
// doesn't list those libraries.
package clients

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// tandem is the program that TestMain builds.
var tandem string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "tandem")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	tandem = filepath.Join(dir, "tandem")
	if out, err := exec.Command("go", "build", "-C", "../..", "-o", tandem, "./cmd/tandem").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building tandem: %v\n%s", err, out))
	}
	m.Run()
}

// serve runs a server until the test ends and returns its address.
func serve(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	addr := listener.Addr().String()
	require.NoError(t, listener.Close())

	server := exec.Command(tandem, "--bind", "127.0.0.1", "--port", strings.TrimPrefix(addr, "127.0.0.1:"), "--dir", t.TempDir(), "--save", "")
	log, err := server.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, server.Start())
	lines := bufio.NewReader(log)
	t.Cleanup(func() {
		require.NoError(t, server.Process.Signal(os.Interrupt))
		rest, _ := io.ReadAll(lines)
		require.NotContains(t, string(rest), "level=ERROR")
		require.NoError(t, server.Wait())
	})
	for line := ""; !strings.Contains(line, "Ready to accept connections"); {
		line, err = lines.ReadString('\n')
		require.NoError(t, err)
	}
	return addr
}
