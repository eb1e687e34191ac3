package server

import (
	"net"
	"time"

	"github.com/tandemkv/tandem/engine"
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
	session engine.Session
	call    engine.Call
	out     wire.Writer
	txn     txn.State
	login
	output
	debt logDebt
	// role is set by the command that makes the connection a monitor or a link of replication. See kind.
	role       clientKind
	subscribed bool
	// replica is nil until the connection sends REPLCONF, SYNC or PSYNC.
	replica *replica
	// paused means that the session is blocked by CLIENT PAUSE, before its command has run.
	paused bool
	cache  cache
	labels labels
	// ending is Finish or Drop once the connection is to close. No further command runs.
	ending transport.Verdict
	// unsent and unread are the bytes that waited in each direction after the latest Advance.
	unsent, unread int
	// inputRoom is about how much of its buffer for input the connection keeps while it is idle.
	inputRoom int
	// opened and lastActive are readings of the engine's Uptime.
	opened, lastActive time.Duration
}

func (s *Server) newConn(link transport.Link, local, remote net.Addr) *conn {
	s.engine.Lock()
	defer s.engine.Unlock()
	s.lastID++
	c := &conn{Link: link, server: s, local: local, opened: s.engine.Uptime(), lastActive: s.engine.Uptime()}
	c.session = engine.Session{ID: s.lastID, Addr: peerName(local, remote), Reply: &c.out, Client: c}
	c.call = engine.Call{Session: &c.session, Reply: &c.out}
	c.limitWriters()
	c.logOut()
	s.admit(c)
	return c
}

// connOf returns the connection of a session that has one.
func connOf(s *engine.Session) *conn { return s.Client.(*conn) }

// memory returns the bytes that the connection holds: its buffers, full or not, and its transaction.
func (c *conn) memory() int64 {
	spare := c.out.Cap() - c.out.Len() + c.deferred.Cap() - c.deferred.Len() + c.unheard.Cap()
	return c.pendingOutput() + int64(spare+max(c.unread, c.inputRoom)+transport.ReadBuffer(c.Link)+c.txn.Size())
}

// reset brings the connection back to the state of a new one.
func (c *conn) reset() {
	c.server.txns.Reset(&c.txn)
	c.unsubscribeAll()
	c.stopTracking()
	c.stopMonitoring()
	c.setReplies(repliesOn)
	c.labels.noEvict = false
	c.session.DB, c.session.Name = 0, ""
	c.out.SetResp3(false)
	c.logOut()
}

// drop closes the connection without sending what is left. Any goroutine that holds the executor may call it.
func (c *conn) drop() {
	c.ending = transport.Drop
	c.server.engine.Unblock(&c.session, nil)
	delete(c.server.conns, c.session.ID)
	c.stopFeeding()
	c.Wake()
}

// Release implements transport.Handler. A transaction that is still open runs nothing.
func (c *conn) Release() {
	s := c.server
	s.engine.Lock()
	defer s.engine.Unlock()
	c.ending = transport.Drop
	s.engine.Unblock(&c.session, nil)
	c.stopFeeding()
	c.reset()
	delete(s.conns, c.session.ID)
}

// txnHost gives package txn what it needs to know of connections.
type txnHost struct{}

func (txnHost) State(s *engine.Session) *txn.State { return &connOf(s).txn }
