package testkit

import (
	"io"
	"net"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// A Tap stands between a replica and its primary, and cuts the link at a chosen byte.
type Tap struct {
	listener net.Listener
	target   string
	running  sync.WaitGroup

	mu    sync.Mutex
	conns []net.Conn
	// budget is how many more bytes may come from the target, or -1. At 0 the tap is shut.
	budget int
}

// NewTap forwards connections to target until the test ends.
func NewTap(t testing.TB, target string) *Tap {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	tap := &Tap{listener: listener, target: target, budget: -1}
	tap.running.Go(tap.accept)
	t.Cleanup(func() {
		listener.Close()
		tap.CutAfter(0)
		tap.running.Wait()
	})
	return tap
}

// Addr is where to connect instead of the target.
func (tap *Tap) Addr() string { return tap.listener.Addr().String() }

// CutAfter lets some more bytes come from the target. Then it closes all connections, and new ones until Mend.
func (tap *Tap) CutAfter(bytes int) {
	tap.mu.Lock()
	defer tap.mu.Unlock()
	tap.budget = bytes
	tap.enforce()
}

// Mend lets everything through again.
func (tap *Tap) Mend() { tap.CutAfter(-1) }

// Shut reports whether the cut has come.
func (tap *Tap) Shut() bool {
	tap.mu.Lock()
	defer tap.mu.Unlock()
	return tap.budget == 0
}

func (tap *Tap) enforce() {
	if tap.budget == 0 {
		for _, conn := range tap.conns {
			conn.Close()
		}
		tap.conns = nil
	}
}

func (tap *Tap) accept() {
	for {
		near, err := tap.listener.Accept()
		if err != nil {
			return
		}
		far, err := net.Dial("tcp", tap.target)
		if err != nil {
			near.Close()
			continue
		}
		tap.mu.Lock()
		tap.conns = append(tap.conns, near, far)
		tap.enforce()
		tap.mu.Unlock()
		tap.running.Go(func() { relay(far, far, near) })
		tap.running.Go(func() { relay(near, metered{tap, near}, far) })
	}
}

func relay(end io.Closer, to io.Writer, from io.Reader) {
	_, _ = io.Copy(to, from) // either way the connection is over
	end.Close()
}

// A metered writer spends the tap's budget.
type metered struct {
	tap *Tap
	to  net.Conn
}

func (m metered) Write(p []byte) (int, error) {
	m.tap.mu.Lock()
	defer m.tap.mu.Unlock()
	if m.tap.budget < 0 {
		return m.to.Write(p)
	}
	n, err := m.to.Write(p[:min(len(p), m.tap.budget)])
	m.tap.budget -= n
	m.tap.enforce()
	return n, err
}
