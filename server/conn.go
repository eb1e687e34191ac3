package server

import (
	"net"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/messages"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/server/internal/wire"
	"github.com/tandemkv/tandem/txn"
)

// A conn is one client. It is a state machine that a transport feeds with bytes
// (see Advance), and the engine.Client of its session.
type conn struct {
	transport.Link
	server *Server
	local  net.Addr

	// input belongs to whichever goroutine the transport runs Advance on.
	input input

	// The rest needs the executor.
	session  engine.Session
	call     engine.Call
	out      wire.Writer
	txn      txn.State
	login    access.Login
	listener messages.Listener
	output
	debt logDebt
	// role is set by the command that makes the connection a monitor or a link of replication. See kind.
	role clientKind
	// replica is nil unless that role is kindReplica.
	replica *replication.Replica
	// paused means that the session is blocked by CLIENT PAUSE or a test's rig, before its command has run.
	paused bool
	labels labels
	// ending is Finish or Drop once the connection is to close. No further command runs.
	ending transport.Verdict
	// unsent and unread are the bytes that waited in each direction after the latest Advance.
	unsent, unread int
	// counted is what clientMemory's total includes for the connection.
	counted int64
	// opened and lastActive are readings of the engine's Uptime.
	opened, lastActive time.Duration
}

func (s *Server) newConn(link transport.Link, local, remote net.Addr) *conn {
	s.engine.Lock()
	defer s.engine.Unlock()
	c := s.blankConn(link, local, remote)
	s.admit(c)
	return c
}

// blankConn returns a connection that the server doesn't list yet.
func (s *Server) blankConn(link transport.Link, local, remote net.Addr) *conn {
	s.lastID++
	c := &conn{Link: link, server: s, local: local, login: s.access.FirstLogin(), opened: s.engine.Uptime(), lastActive: s.engine.Uptime()}
	c.session = engine.Session{ID: s.lastID, Addr: peerName(local, remote), Reply: &c.out, Client: c}
	c.call = engine.Call{Session: &c.session, Reply: &c.out}
	c.listener = s.messages.NewListener(&c.session, c)
	c.limitWriters()
	return c
}

// connOf returns the connection of a session that has one.
func connOf(s *engine.Session) *conn { return s.Client.(*conn) }

// memory returns the bytes that the connection holds: its buffers, full or not, its transaction and what it listens to.
func (c *conn) memory() int64 {
	spare := c.out.Spare() + c.deferred.Spare() + c.unheard.Spare() + c.unheard.Len()
	return c.pendingOutput() + int64(spare+c.unread+transport.ReadBuffer(c.Link)+c.txn.Size()+c.listener.Size())
}

// reset brings the connection back to the state of a new one.
func (c *conn) reset() {
	c.server.txns.Reset(&c.txn)
	c.listener.UnsubscribeAll()
	c.listener.StopTracking()
	if c.role == kindMonitor {
		c.role = kindNormal
		c.server.monitoring.Dismiss(c)
	}
	c.setReplies(repliesOn)
	c.labels.noEvict, c.session.NoTouch = false, false
	c.session.DB, c.session.Name = 0, ""
	c.out.SetResp3(false)
	if running := c.server.scripts.Debugger.Forget(&c.session); !running {
		c.login = c.server.access.FirstLogin()
	}
}

// Closing reports whether the connection will run no further command.
func (c *conn) Closing() bool { return c.ending != transport.Continue }

// Finish closes the connection once its output is sent. Any goroutine that holds the executor may call it.
func (c *conn) Finish() {
	c.ending = max(c.ending, transport.Finish)
	c.Wake()
}

// Drop closes the connection without sending what is left. Any goroutine that holds the executor may call it.
func (c *conn) Drop() {
	c.ending = transport.Drop
	c.server.engine.Unblock(&c.session, nil)
	c.unlist()
	c.server.replication.Forget(&c.session)
	c.Wake()
}

// Release implements transport.Handler. A transaction that is still open runs nothing.
func (c *conn) Release() {
	s := c.server
	c.input.data = nil
	c.input.shrink()
	s.engine.Lock()
	defer s.engine.Unlock()
	c.ending = transport.Drop
	s.engine.Unblock(&c.session, nil)
	c.server.replication.Forget(&c.session)
	c.reset()
	c.unlist()
}

func (c *conn) unlist() {
	delete(c.server.conns, c.session.ID)
	c.count(0)
}

// wakeIdle has each client that seems to have passed the timeout look at itself. Only
// its own Advance can tell whether a reply is on its way or still being read.
func (s *Server) wakeIdle() {
	if s.settings.Load().Timeout == 0 {
		return
	}
	for _, c := range s.conns {
		if c.timedOut() {
			c.Wake()
		}
	}
}

// checkIdle notes traffic in either direction, or closes a client that has had none for too long.
func (c *conn) checkIdle(traffic bool) {
	if traffic {
		c.lastActive = c.server.engine.Uptime()
	} else if c.timedOut() {
		c.server.logger.Debug("Closing an idle client", "client", c.session.Addr)
		c.ending = transport.Drop
	}
}

func (c *conn) timedOut() bool {
	timeout := time.Duration(c.server.settings.Load().Timeout) * time.Second
	return timeout > 0 && c.server.engine.Uptime()-c.lastActive > timeout && !c.listening()
}

// listening reports whether the client is silent because it waits for the server.
func (c *conn) listening() bool {
	postponed := c.input.held && !c.choked() && !c.Closing()
	return postponed || c.session.Blocked() || c.session.Replays || c.kind() != kindNormal
}
