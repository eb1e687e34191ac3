package testkit

import (
	"net"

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
