package server

import (
	"bytes"
	"net"
	"net/netip"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/transport"
)

const (
	errMaxClients engine.Error = "ERR max number of clients reached"
	errProtected  engine.Error = "DENIED Tandem is running in protected mode: it serves only this machine while the default user " +
		"has no password. Set requirepass, or set protected-mode no if nobody untrusted can reach this port."

	// guestBuffers bounds the unread and unsent bytes of a client that has yet to authenticate.
	guestBuffers = 1 << 20
)

// admit adds a new connection to the server's, or has it told why not and closed.
func (s *Server) admit(c *conn) {
	refusal := s.refusalAtDoor(c.isLocal())
	if refusal == "" {
		s.conns[c.session.ID] = c
		s.counters.connections++
		return
	}
	s.counters.rejected++
	c.out.Error(string(refusal))
	c.Finish()
}

func (s *Server) refusalAtDoor(local bool) engine.Error {
	switch settings := s.settings.Load(); {
	case s.stopping.Err() != nil:
		return "ERR the server is shutting down"
	case len(s.conns) >= settings.MaxClients:
		return errMaxClients
	case settings.ProtectedMode && s.access.Passwordless() && !local:
		return errProtected
	}
	return ""
}

// peerName is a client's address as Redis shows it. The peer of a Unix socket has none of its own.
func peerName(local, remote net.Addr) string {
	if socket, unix := local.(*net.UnixAddr); unix {
		return socket.Name + ":0"
	}
	return remote.String()
}

// UnixSocket returns the path of the socket that the client came through, if it did.
func (c *conn) UnixSocket() (path string, unix bool) {
	if socket, unix := c.local.(*net.UnixAddr); unix {
		return socket.Name, true
	}
	return "", false
}

// isLocal reports whether the client is on this machine.
func (c *conn) isLocal() bool {
	_, unix := c.UnixSocket()
	return unix || isLoopback(c.session.Addr)
}

func isLoopback(addr string) bool {
	peer, err := netip.ParseAddrPort(addr)
	return err == nil && peer.Addr().IsLoopback()
}

// isHTTP recognises a line of an HTTP request by its first word. A web page can make
// a browser send one to a local port, with commands in the body.
func isHTTP(name []byte) bool {
	return bytes.EqualFold(name, []byte("post")) || bytes.EqualFold(name, []byte("host:"))
}

func (c *conn) dropHTTP() {
	s := c.server
	if now := time.Now(); now.Sub(s.warnedOfHTTP) > time.Minute {
		s.warnedOfHTTP = now
		s.logger.Warn("Dropping an HTTP request: a web page may be trying to send commands through a browser", "client", c.session.Addr)
	}
	c.ending = transport.Drop
}

// checkGuest keeps a client without a password from holding memory by never reading its refusals.
func (c *conn) checkGuest() {
	if c.isGuest() && c.unread+c.unsent > guestBuffers && !c.Closing() {
		c.server.logger.Debug("Closing a client that piled up data before AUTH", "client", c.session.Addr)
		c.ending = transport.Drop
	}
}
