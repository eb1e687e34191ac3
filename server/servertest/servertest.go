// Package servertest starts a Tandem server for a Go test, so that a test of
// transactions or scripts needs no Redis. The server's clock stands still until
// the test moves it, so keys expire exactly when the test says.
package servertest

import (
	"maps"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandemkv/tandem/server"
)

// A Server listens on a free loopback port and keeps nothing on disk.
type Server struct {
	server *server.Server
	now    atomic.Int64 // Unix nanoseconds
}

// Start returns a running server, which is closed when the test ends. Any settings
// are those of server.Config.
func Start(t testing.TB, settings ...map[string]string) *Server {
	t.Helper()
	s := new(Server)
	s.SetTime(time.Now().Truncate(time.Millisecond))
	cfg := server.Config{Clock: s.Now, Settings: map[string]string{}}
	for _, more := range settings {
		maps.Copy(cfg.Settings, more)
	}
	var err error
	if s.server, err = server.Start(cfg); err != nil {
		t.Fatalf("starting Tandem: %v", err)
	}
	t.Cleanup(func() {
		if err := s.server.Close(); err != nil {
			t.Errorf("closing Tandem: %v", err)
		}
	})
	return s
}

// Addr returns the server's address as host:port.
func (s *Server) Addr() string { return s.server.Addr() }

// Now returns the time on the server's clock.
func (s *Server) Now() time.Time { return time.Unix(0, s.now.Load()) }

// SetTime sets the server's clock.
func (s *Server) SetTime(now time.Time) { s.now.Store(now.UnixNano()) }

// Advance moves the server's clock on. A key is gone once the clock has passed
// its expiry, not when it reaches it. The timeouts of blocking commands follow real time.
func (s *Server) Advance(d time.Duration) { s.now.Add(int64(d)) }
