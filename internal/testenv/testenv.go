// Package testenv gives tests what they need of the machine: installed programs,
// free ports and a real Redis. All of it is on loopback and ends with the test.
package testenv

import (
	"net"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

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

// Redis starts a real redis-server with extra arguments, and returns its address once it listens.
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
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", addr)
		return err == nil && conn.Close() == nil
	}, time.Minute, 5*time.Millisecond, "redis-server listens")
	return addr
}
