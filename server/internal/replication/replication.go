// Package replication is the room for primaries and replicas: Redis's protocol from both ends,
// the roles, and the commands that wait for acknowledgements.
//
// A history's id and an offset name one state of the data: two servers that agree on
// both have applied the same bytes. Nothing here is safe for concurrent use unless it says so.
package replication

import (
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/persistence"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// A Host is the server around replication.
type Host interface {
	// Adopt puts settings in force in the whole server.
	Adopt(*config.Values)
	// Still reports whether a load or a pause keeps the data and the stream as they are.
	Still() bool
	// DismissBlocked ends the waits of clients, which a replica can't serve.
	DismissBlocked()
	// ResumePostponed has the writes that a failover has paused meet the gate again.
	ResumePostponed()
	// ListPrimary lists the connection to the primary among the clients, and gives the session
	// that replays its stream the same ID and address. CLIENT KILL then calls hangUp.
	ListPrimary(socket net.Conn, session *engine.Session, hangUp func()) Listing
}

// A Listing stands for the connection to the primary in CLIENT LIST.
type Listing interface {
	// Heard notes traffic, after which the stream is in a database.
	Heard(db int)
	Drop()
}

// A Store keeps the data on the disk, if the settings ask for that.
type Store interface {
	// Replace installs the data of a full sync, and Storing lasts until the first try to store it has ended.
	Replace(*engine.Dataset) error
	Storing() bool
	StoreNow() error
}

// A Log is the append-only log, for which acknowledgements and WAITAOF wait.
type Log interface {
	LogOn() bool
	LogEnd() persistence.Position
	Synced(persistence.Position) bool
	// Commit and Sync wait, without the executor. SyncSoon doesn't, and leads to a call of Manager.Stored.
	Commit(persistence.Position) bool
	Sync()
	SyncSoon()
}

// A Manager is the server's place among its peers. All but tasks and traffic needs the
// executor. Times are readings of the engine's Uptime.
type Manager struct {
	room.Env
	host  Host
	store Store
	log   Log

	// history takes the effects of units on a primary, and the primary's bytes on a replica.
	history *History
	// guarded means that the gate may have a refusal on replication's account.
	guarded bool
	// tasks are the goroutines of links and transfers. Connections start some, so they are waited for after those.
	tasks sync.WaitGroup

	// introduced has each connection that has sent REPLCONF, SYNC or PSYNC.
	introduced map[*engine.Session]*Replica
	// replicas is replaced when one leaves, so a loop over it may drop them.
	replicas []*Replica
	// transferring means that a snapshot is on its way to some of them.
	transferring bool
	// aloneSince is when the last replica left.
	aloneSince, pingedAt, remindedAt time.Duration
	waits                            replicaWaits
	logWaits                         map[*engine.Session]logWait

	// link is nil on a primary.
	link *link
	// replayer outlasts links, because a stream that is resumed doesn't select its database again.
	replayer *engine.Replayer
	traffic  Traffic
	// failover is nil unless one is under way. A link that exists meanwhile leads to its target.
	failover *failover

	counts syncCounts
}

type syncCounts struct{ full, resumed, notResumed, failedCommands, bytesOut int64 }

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

// New adds the commands of replication to the engine. The server is a primary until TakeRole.
func New(env room.Env, host Host, store Store, log Log) *Manager {
	const operator = engine.Admin | engine.NoScript
	m := &Manager{
		Env: env, host: host, store: store, log: log, history: NewHistory(), replayer: env.Engine.NewReplayer(new(wire.Writer)),
		introduced: map[*engine.Session]*Replica{}, waits: replicaWaits{all: map[*engine.Session]replicaWait{}}, logWaits: map[*engine.Session]logWait{},
	}
	m.Engine.Register("server", []engine.Command{
		{Name: "replicaof", Arity: 3, Flags: operator | engine.Stale, Run: m.replicaOf,
			Syntax: "host port", Summary: "Makes the server a replica of another, or with NO ONE a primary."},
		{Name: "slaveof", Arity: 3, Flags: operator | engine.Stale, Run: m.replicaOf,
			Syntax: "host port", Summary: "Is the older name of REPLICAOF."},
		{Name: "failover", Arity: -1, Flags: operator | engine.Stale, Run: m.failOver,
			Syntax: "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]", Summary: "Pauses writes until a replica has them all, and then changes roles with it."},
		{Name: "role", Arity: 1, Flags: room.Anytime | engine.NoScript | engine.Fast, Categories: []string{"admin", "dangerous"}, Run: m.role,
			Summary: "Tells whether the server is a primary or a replica, with its peers and its offset."},
		{Name: "sync", Arity: 1, Flags: operator | engine.NoMulti, Run: m.sync,
			Summary: "Turns the connection into a feed: a snapshot, and then every write."},
		{Name: "psync", Arity: -3, Flags: operator | engine.NoMulti, Run: m.sync,
			Syntax: "replicationid offset [FAILOVER]", Summary: "Is SYNC for a replica, which skips the snapshot if the backlog has what it lacks."},
		{Name: "replconf", Arity: -1, Flags: room.Admin | engine.AllowBusy, Run: m.replConf,
			Syntax: "[option value [option value ...]]", Summary: "Lets a replica describe itself and acknowledge the stream."},
	})
	m.Engine.Register("generic", []engine.Command{
		{Name: "wait", Arity: 3, Categories: []string{"connection"}, Run: m.wait,
			Syntax: "numreplicas timeout", Summary: "Waits until some replicas have applied the writes so far, and returns how many have."},
		{Name: "waitaof", Arity: 4, Categories: []string{"connection"}, Run: m.waitAOF, Syntax: "numlocal numreplicas timeout",
			Summary: "Waits until the writes so far are synced to the append-only log, here or on some replicas, whatever appendfsync says."},
	})
	m.Engine.Observe(engine.Observer{Info: m.describeReplication, StatsReset: func() {
		m.counts = syncCounts{}
		m.traffic.Bytes.Store(0)
	}})
	m.OnSwitch(CheckTLS, append(access.TLSSettings(), "tls-replication", "tls-client-cert-file", "tls-client-key-file")...)
	return m
}

// Adopt puts settings in force.
func (m *Manager) Adopt(settings *config.Values) {
	m.history.Limit(settings.BacklogSize)
	m.guarded = settings.Primary.Host != "" || settings.MinReplicas > 0 && settings.MinReplicasLag > 0
}

// HasReplicas reports whether any connection follows this server.
func (m *Manager) HasReplicas() bool { return len(m.replicas) > 0 }

// IsReplica reports whether the server follows a primary.
func (m *Manager) IsReplica() bool { return m.link != nil }

func (m *Manager) replicaOf(call *engine.Call) error {
	if m.FailingOver() {
		return engine.Error("ERR REPLICAOF not allowed while failing over.")
	}
	primary, err := config.ParsePrimary(string(call.Args[1]), string(call.Args[2]))
	if err != nil {
		return err
	}
	switch {
	case primary != m.Settings().Primary:
		if primary.Host == "" {
			if err := m.storeForPromotion(); err != nil {
				return err
			}
		}
		m.changeRole(primary)
	case m.IsReplica():
		call.Reply.Status("OK Already connected to specified master")
		return nil
	}
	call.Reply.OK()
	return nil
}

func (m *Manager) changeRole(primary config.Primary) {
	settings := *m.Settings()
	settings.Primary = primary
	m.host.Adopt(&settings)
	m.TakeRole(primary)
}

// storeForPromotion gets all the data on the disk, if the server keeps any, while clients wait.
// A primary that restarted without it would take it from its replicas too.
func (m *Manager) storeForPromotion() error {
	if m.Engine.UnitHasWritten() {
		// Half a transaction must not be stored, and by its end it is too late to refuse.
		m.Engine.AfterUnit(func() { _ = m.store.StoreNow() }) // a failure goes to the logger, and stops further writes
		return nil
	}
	if err := m.store.StoreNow(); err != nil {
		return fmt.Errorf("not promoted, since a restart would lose data: %w", err)
	}
	return nil
}

// TakeRole follows a primary, or none. It may run in the middle of a transaction.
func (m *Manager) TakeRole(primary config.Primary) {
	old := m.link
	if old != nil {
		old.end()
		m.link = nil
	}
	m.Engine.HoldExpiry(engine.HeldByPrimary, primary.Host != "")
	if primary.Host != "" {
		m.Logger.Info("Following a primary", "primary", primary.Addr())
		m.link = m.startLink(primary)
		m.host.DismissBlocked()
		// The writes that the running unit has made still belong in this server's history.
		m.Engine.AfterUnit(m.routeEffects)
	} else if old != nil {
		m.branchHistory(NewID())
		m.aloneSince = m.Engine.Uptime()
		m.routeEffects()
		m.Logger.Info("Promoted to primary", "replid", m.history.ID, "offset", m.history.Offset)
	}
}

// routeEffects has units recorded only on a primary with a backlog. The next record selects its database.
func (m *Manager) routeEffects() {
	if m.IsReplica() || !m.history.IsOpen() {
		m.Engine.Attach(engine.ToReplicas, nil)
		return
	}
	m.waits.written = m.history.Offset
	m.Engine.Attach(engine.ToReplicas, func(record []byte) {
		if len(record) > engine.LongRecord {
			m.history.Keep(record)
		} else {
			m.history.Append(record)
		}
		m.wakeReplicas()
		m.waits.written = m.history.Offset
	})
}

// broadcast adds to the stream. Each replica's connection fetches the bytes for itself.
func (m *Manager) broadcast(p []byte) {
	m.history.Append(p)
	m.wakeReplicas()
}

func (m *Manager) wakeReplicas() {
	for _, r := range m.replicas {
		if r.stage == online {
			r.conn.Wake()
		}
	}
}

// branchHistory drops the replicas, which have no other way to learn the new id. They can resume.
func (m *Manager) branchHistory(id string) {
	m.history.Branch(id)
	m.dropReplicas()
}

func (m *Manager) dropReplicas() {
	for _, r := range m.replicas {
		r.conn.Drop()
	}
}

// Tend runs at each tick.
func (m *Manager) Tend() {
	m.noteStored()
	m.tendFailover()
	settings, now := m.Settings(), m.Engine.Uptime()
	if len(m.replicas) == 0 {
		m.pingedAt = now
		if ttl := seconds(settings.BacklogTTL); ttl > 0 && now-m.aloneSince > ttl && m.history.IsOpen() && !m.IsReplica() && !m.Engine.Busy() {
			m.Logger.Info("Dropping the replication backlog, as no replica has come back")
			m.history.Close()
			m.routeEffects()
		}
		return
	}
	if now-m.pingedAt >= seconds(settings.ReplPingPeriod) && m.history.IsOpen() && !m.IsReplica() {
		m.pingedAt = now
		m.broadcast([]byte(Ping))
	}
	if now-m.remindedAt >= time.Second {
		m.remindedAt = now
		for _, r := range m.replicas {
			r.checkAlive(seconds(settings.ReplTimeout))
		}
		m.repeatRequest()
	}
	m.startDueTransfer()
}

// Stored must follow whatever may have put more of the data on the disk.
func (m *Manager) Stored() {
	m.noteStored()
	m.settleLogWaits()
}

// noteStored lets a link that follows the stream count as up. Operators take that
// for the sign that this server has the data, so it waits for the disk.
func (m *Manager) noteStored() {
	if l := m.link; l != nil && l.state == linkSyncing && l.client != nil && !m.store.Storing() {
		l.state = linkUp
	}
}
