// Package servertest starts a Tandem server for a Go test, so that a test of
// transactions or scripts needs no Redis. The server's clock stands still until
// the test moves it, so keys expire exactly when the test says. Conflicts, failing
// commands, outages and restarts happen when the test says, too.
//
// Any goroutine may call a Server's methods. One that can't do its job fails the test.
package servertest

import (
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/rig"
)

// A Server listens on a free loopback port and keeps nothing on disk.
type Server struct {
	t    testing.TB
	addr string
	cfg  *server.Config
	rig  *rig.Rig
	now  atomic.Int64 // Unix nanoseconds

	// mu is held for writing during a restart, which replaces server.
	mu     sync.RWMutex
	server *server.Server
	ended  atomic.Bool
}

// Start returns a running server, which is closed when the test ends. Any settings
// are those of server.Config.
func Start(t testing.TB, settings ...map[string]string) *Server {
	t.Helper()
	s := &Server{t: t, rig: new(rig.Rig)}
	s.SetTime(time.Now().Truncate(time.Millisecond))
	s.cfg = &server.Config{Clock: s.Now, Settings: map[string]string{}}
	for _, more := range settings {
		maps.Copy(s.cfg.Settings, more)
	}
	s.rig.Plug(s.cfg)
	var err error
	if s.server, err = server.Start(*s.cfg); err != nil {
		t.Fatalf("starting Tandem: %v", err)
	}
	s.rig.Open()
	s.addr = s.server.Addr()
	s.cfg.Addr = s.addr
	for name := range s.cfg.Settings {
		if strings.EqualFold(name, "port") {
			s.cfg.Addr = "" // the settings say where to listen, after a restart too
		}
	}
	t.Cleanup(s.end)
	return s
}

func (s *Server) end() {
	s.t.Helper()
	s.ended.Store(true)
	s.mu.RLock()
	err := s.server.Close()
	s.mu.RUnlock()
	if err != nil {
		s.t.Errorf("closing Tandem: %v", err)
	}
	functions, commands := s.rig.Finish()
	if functions > 0 {
		s.t.Errorf("BeforeExec: no EXEC with a WATCH or conditions came for %d of the functions", functions)
	}
	for _, command := range commands {
		s.t.Errorf("FailCommand %.100q: no transaction or script ran it", command)
	}
}

// Addr returns the server's address as host:port.
func (s *Server) Addr() string { return s.addr }

// Now returns the time on the server's clock.
func (s *Server) Now() time.Time { return time.Unix(0, s.now.Load()) }

// SetTime sets the server's clock.
func (s *Server) SetTime(now time.Time) { s.now.Store(now.UnixNano()) }

// Advance moves the server's clock on. A key is gone once the clock has passed
// its expiry, not when it reaches it. The timeouts of blocking commands follow real time.
func (s *Server) Advance(d time.Duration) { s.now.Add(int64(d)) }
