package server

import (
	"net"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/rig"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// rigSocket lets Config embed a rig.Socket under a name that isn't exported.
type rigSocket = rig.Socket //nolint:unused // package rig reaches it by a promoted method

// rigHost is the rig.Host of a server that package servertest has started.
type rigHost struct {
	*Server
	txnHost
}

func (h rigHost) Gate(call *engine.Call) error     { return h.gate(call) }
func (h rigHost) Postpone(call *engine.Call) error { return connOf(call.Session).postponeFor(0) }
func (h rigHost) Resume()                          { h.resumePostponed() }

func (h rigHost) Halt() {
	h.restarting.Store(true)
	h.halt()
}

func (h rigHost) Drop(s *engine.Session) {
	if c := h.conns[s.ID]; c != nil {
		c.Drop()
	}
}

func (h rigHost) IsDirect(s *engine.Session) bool {
	c, connected := s.Client.(*conn)
	return connected && c.isDirect()
}

// Converse does a transport's part for a connection that lasts one request and isn't listed.
func (h rigHost) Converse(request []byte, db int) (reply []byte, selected int) {
	nowhere := &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}
	h.engine.Lock()
	c := h.blankConn(directLink{}, nowhere, nowhere)
	c.login, c.labels.noEvict = access.OwnLogin(), true
	c.session.DB, c.session.Name = db, "servertest"
	h.engine.Unlock()
	defer c.Release()

	reply, _ = c.advanceInto(nil, request)
	h.engine.Lock()
	h.engine.Unblock(&c.session, nil) // a blocking command times out at once
	selected = c.session.DB
	h.engine.Unlock()
	if reply, _ = c.advanceInto(reply, nil); !c.Commit() {
		return nil, selected
	}
	return reply, selected
}

// advanceInto appends all the output to out, however long.
func (c *conn) advanceInto(out, arrived []byte) ([]byte, transport.Verdict) {
	out, long, verdict := c.Advance(arrived, out, 0)
	if long != nil {
		out = long.MoveTo(out, long.Len())
	}
	return out, verdict
}

// A directLink stands in for the transport of such a connection.
type directLink struct{}

func (directLink) Wake()       {}
func (directLink) Gone() bool  { return false }
func (directLink) Unsent() int { return 0 }
func (directLink) Stalled()    {}

func (c *conn) isDirect() bool {
	_, direct := c.Link.(directLink)
	return direct
}
