package server

import (
	"net"
	"net/netip"
)

// isLocal reports whether the client is on this machine.
func (c *conn) isLocal() bool {
	_, unix := c.local.(*net.UnixAddr)
	return unix || isLoopback(c.session.Addr)
}

func isLoopback(addr string) bool {
	peer, err := netip.ParseAddrPort(addr)
	return err == nil && peer.Addr().IsLoopback()
}
