package server

import (
	"cmp"
	"net"
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/catalog"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/messages"
	"github.com/tandemkv/tandem/server/internal/migration"
	"github.com/tandemkv/tandem/server/internal/monitoring"
	"github.com/tandemkv/tandem/server/internal/persistence"
	"github.com/tandemkv/tandem/server/internal/process"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/rig"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/server/internal/wire"
	"github.com/tandemkv/tandem/txn"
)

// assemble builds the executor with everything that hangs on it. The order is that of
// the fields in each section of INFO, and of the checks that CONFIG SET makes.
func (s *Server) assemble(cfg Config, databases int) {
	gate, mount := s.gate, rig.MountFor(&cfg, rigHost{Server: s})
	if mount != nil {
		gate = mount.Gate
	}
	s.engine = engine.New(engine.Options{
		Databases: databases, Clock: cfg.Clock, Logger: s.logger, Gate: gate, Authorize: s.authorize, ReadsAllKeys: readsAllKeys,
	})
	// First, since redis-cli takes the first field of INFO whose name starts as the one it wants.
	s.engine.Observe(engine.Observer{Info: s.describe, StatsReset: func() { s.counters = counters{} }})
	s.engine.Observe(engine.Observer{Info: process.Describe})
	s.txns = txn.New(s.engine, txnHost{})
	s.scripts = scripting.New(s.engine)
	s.scripts.UserOf = userOf
	s.scripts.Debugger.HangUp = func(client *engine.Session) { connOf(client).Finish() }

	s.engine.Register("connection", slices.Concat(s.connectionCommands(), s.clientCommands(), s.clientListCommands(), s.pauseCommands()))
	s.engine.Register("cluster", clusterCommands())
	s.engine.Register("server", slices.Concat(catalog.Commands(s.engine), s.configCommands(), s.infoCommands(), s.debugCommands(), s.shutdownCommand()))
	s.onSwitch(s.loadTLS, access.TLSSettings()...)
	s.onSwitch(process.CheckMaxClients, "maxclients")
	s.onSwitch(func(settings *config.Values) error { return checkDir(settings.Dir) }, "dir")

	env := room.Env{Engine: s.engine, Logger: s.logger, Stopping: s.stopping, Settings: s.settings.Load, OnSwitch: s.onSwitch}
	s.access = access.New(env, host{s})
	s.messages = messages.New(env, host{s})
	s.monitoring = monitoring.New(env)
	s.persistence = persistence.New(env, host{s}, cmp.Or[disk.FS](cfg.fs, disk.OS{}))
	s.replication = replication.New(env, host{s}, s.persistence, s.persistence)
	s.migration = migration.New(env)
	if mount != nil {
		mount.Attach(env, s.txns)
	}
}

// txnHost gives package txn what it needs to know of connections.
type txnHost struct{}

func (txnHost) State(s *engine.Session) *txn.State { return &connOf(s).txn }

func (txnHost) ReadsAllKeys(call *engine.Call) bool { return readsAllKeys(call) }

func (txnHost) MayName(call *engine.Call, script string) bool {
	return connOf(call.Session).server.scripts.MayName(call, script)
}

func (txnHost) MayRead(s *engine.Session, key string) bool { return connOf(s).MayRead(key) }

// host is the Host of each room. It keeps these methods out of Server's exported ones.
type host struct{ *Server }

func (h host) Stored()                       { h.replication.Stored() }
func (h host) Adopt(settings *config.Values) { h.adopt(settings) }
func (h host) Still() bool                   { return h.persistence.Loading() || h.pauseLeft() > 0 }

func (h host) Listener(id int64) *messages.Listener {
	if c := h.conns[id]; c != nil {
		return &c.listener
	}
	return nil
}

// DismissBlocked leaves a paused command alone, since it meets the gate again anyway.
func (h host) DismissBlocked() {
	const errRoleChanged = "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)"
	for _, c := range h.clientsThat(func(c *conn) bool { return c.session.Blocked() && !c.paused }) {
		c.ending = max(c.ending, transport.Finish)
		h.engine.Unblock(&c.session, func(reply engine.Sink) { reply.Error(errRoleChanged) })
	}
}

func (h host) ListPrimary(socket net.Conn, session *engine.Session, hangUp func()) replication.Listing {
	c := h.blankConn(primaryLink{hangUp}, socket.LocalAddr(), socket.RemoteAddr())
	c.role, c.session.DB, c.session.Reply, c.session.Replays = kindMaster, session.DB, &c.unheard, true
	session.ID, session.Addr = c.session.ID, c.session.Addr
	h.conns[session.ID] = c
	return c
}

// A primaryLink stands in for the transport of the primary's connection, which is woken only to be dropped.
type primaryLink struct{ hangUp func() }

func (l primaryLink) Wake()     { l.hangUp() }
func (primaryLink) Gone() bool  { return false }
func (primaryLink) Unsent() int { return 0 }
func (primaryLink) Stalled()    {}

// A room finds its Client behind a session by an assertion, which these keep from failing.
var (
	_ access.Client      = (*conn)(nil)
	_ messages.Client    = (*conn)(nil)
	_ monitoring.Client  = (*conn)(nil)
	_ replication.Client = (*conn)(nil)
)

func (c *conn) Login() *access.Login         { return &c.login }
func (c *conn) Listener() *messages.Listener { return &c.listener }
func (c *conn) InTransaction() bool          { return c.txn.Open() }
func (c *conn) Resp3() bool                  { return c.out.Resp3() }
func (c *conn) IsMonitor() bool              { return c.role == kindMonitor }
func (c *conn) Describe() string             { return c.describe(c) }
func (c *conn) Heard(db int)                 { c.lastActive, c.session.DB = c.server.engine.Uptime(), db }

func (c *conn) BecomeMonitor() bool {
	if c.role != kindNormal {
		return false
	}
	c.role = kindMonitor
	return true
}

func (c *conn) BecomeReplica(r *replication.Replica) *wire.Writer {
	// Nothing may be pushed between the bytes of the stream.
	c.listener.UnsubscribeAll()
	c.listener.StopTracking()
	c.out.SetResp3(false)
	c.setReplies(repliesOff)
	c.role, c.replica = kindReplica, r
	return &c.out
}
