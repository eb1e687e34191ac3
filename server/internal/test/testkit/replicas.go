package testkit

import (
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Follow makes the client's server a replica of the one at addr. It doesn't wait for the sync.
func (c *Client) Follow(addr string) {
	c.t.Helper()
	host, port, err := net.SplitHostPort(addr)
	require.NoError(c.t, err)
	c.Want("REPLICAOF "+host+" "+port, "+OK")
}

// AwaitSync waits until the client's server has applied all of a primary's stream.
func (c *Client) AwaitSync(primary *Client) {
	c.t.Helper()
	Await(c.t, "the replica has caught up", func() bool {
		return c.Info("master_link_status") == "up" && c.Info("master_replid") == primary.Info("master_replid") &&
			c.Info("slave_repl_offset") == primary.Info("master_repl_offset")
	})
}

// NewPeer starts a server that neither delays a sync, nor pings, nor waits for replicas when it closes.
func NewPeer(t *testing.T, settings ...string) *Saver {
	t.Helper()
	return NewSaver(t, append([]string{"repl-diskless-sync-delay", "0", "repl-ping-replica-period", "3600", "shutdown-timeout", "0"}, settings...)...)
}

// ReplicaOf is an address as the setting takes it.
func ReplicaOf(addr string) string { return strings.Replace(addr, ":", " ", 1) }

// NewReplica returns a peer that is in sync with s.
func (s *Saver) NewReplica(settings ...string) *Saver {
	s.T.Helper()
	replica := NewPeer(s.T, append(settings, "replicaof", ReplicaOf(s.Server.Addr()))...)
	replica.AwaitSync(s.Client)
	return replica
}
