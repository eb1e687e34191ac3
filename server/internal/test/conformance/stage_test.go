package conformance

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A stage is the connections of one case to an emptied server.
type stage struct {
	t       *testing.T
	addr    string
	clients map[int]*testkit.Client
}

func newStage(t *testing.T, addr string) *stage {
	s := &stage{t: t, addr: addr, clients: map[int]*testkit.Client{}}
	for _, reset := range [][]string{{"FLUSHALL"}, {"SCRIPT", "FLUSH"}, {"FUNCTION", "FLUSH"}} {
		s.client(-1).Do(reset...)
	}
	return s
}

func (s *stage) client(n int) *testkit.Client {
	if s.clients[n] == nil {
		s.clients[n] = testkit.Dial(s.t, s.addr)
	}
	return s.clients[n]
}

// A clock moves only when it is read or told to. So a script can wait on TIME, a
// case's pause passes at once, and a slow machine never expires a key early.
type clock struct {
	now atomic.Int64
}

// Now moves on by a microsecond each time it is read.
func (c *clock) Now() time.Time { return time.UnixMicro(c.now.Add(1)) }

func (c *clock) skip(d time.Duration) { c.now.Add(d.Microseconds()) }

// startTandem returns the address of a new server and a function that lets its time pass.
func startTandem(t *testing.T, settings testkit.Settings) (addr string, sleep func(time.Duration)) {
	c := new(clock)
	c.now.Store(time.Now().UnixMicro())
	s, err := server.Start(server.Config{Settings: settings, Clock: c.Now})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s.Addr(), c.skip
}
