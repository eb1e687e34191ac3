package server

import (
	"sync"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const errRoleChanged = "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)"

// replicationState is the server's place among its peers. All but tasks and traffic needs the
// executor. Times are readings of the engine's Uptime.
type replicationState struct {
	// history takes the effects of units on a primary, and the primary's bytes on a replica.
	history *replication.History
	// guarded means that the gate may have a refusal on replication's account.
	guarded bool
	// tasks are the goroutines of links and transfers. Connections start some, so they are waited for after those.
	tasks sync.WaitGroup

	// replicas is replaced when one leaves, so a loop over it may drop them.
	replicas []*replica
	// transferring means that a snapshot is on its way to some of them.
	transferring bool
	// aloneSince is when the last replica left.
	aloneSince, pingedAt, remindedAt time.Duration
	waits                            replicaWaits
	// hurried means that closing doesn't wait for the replicas.
	hurried bool

	// link is nil on a primary.
	link *link
	// replayer outlasts links, because a stream that is resumed doesn't select its database again.
	replayer *engine.Replayer
	traffic  replication.Traffic

	counts syncCounts
}

type syncCounts struct{ full, resumed, notResumed, failedCommands, bytesOut int64 }

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

func (s *Server) setUpReplication() {
	const operator = engine.Admin | engine.NoScript
	s.repl.history, s.repl.replayer = replication.NewHistory(), s.engine.NewReplayer(new(wire.Writer))
	s.engine.Register("server", []engine.Command{
		{Name: "replicaof", Arity: 3, Flags: operator | engine.Stale, Run: s.replicaOf,
			Syntax: "host port", Summary: "Makes the server a replica of another, or with NO ONE a primary."},
		{Name: "slaveof", Arity: 3, Flags: operator | engine.Stale, Run: s.replicaOf,
			Syntax: "host port", Summary: "Is the older name of REPLICAOF."},
		{Name: "role", Arity: 1, Flags: anytime | engine.NoScript | engine.Fast, Categories: []string{"admin", "dangerous"}, Run: s.role,
			Summary: "Tells whether the server is a primary or a replica, with its peers and its offset."},
		{Name: "sync", Arity: 1, Flags: operator | engine.NoMulti, Run: s.sync,
			Summary: "Turns the connection into a feed: a snapshot, and then every write."},
		{Name: "psync", Arity: -3, Flags: operator | engine.NoMulti, Run: s.sync,
			Syntax: "replicationid offset", Summary: "Is SYNC for a replica, which skips the snapshot if the backlog has what it lacks."},
		{Name: "replconf", Arity: -1, Flags: admin | engine.AllowBusy, Run: s.replConf,
			Syntax: "[option value [option value ...]]", Summary: "Lets a replica describe itself and acknowledge the stream."},
	})
	s.engine.Register("generic", []engine.Command{
		{Name: "wait", Arity: 3, Categories: []string{"connection"}, Run: s.wait,
			Syntax: "numreplicas timeout", Summary: "Waits until some replicas have applied the writes so far, and returns how many have."},
	})
	s.engine.Observe(engine.Observer{Info: s.describeReplication, StatsReset: func() {
		s.repl.counts = syncCounts{}
		s.repl.traffic.Bytes.Store(0)
	}})
	s.onSwitch(checkLinkTLS, append(tlsSettings(), "tls-replication", "tls-client-cert-file", "tls-client-key-file")...)
}

func (s *Server) adoptReplicationSettings(settings *config.Values) {
	s.repl.history.Limit(settings.BacklogSize)
	s.repl.guarded = settings.Primary.Host != "" || settings.MinReplicas > 0 && settings.MinReplicasLag > 0
}

func (s *Server) isReplica() bool { return s.repl.link != nil }

func (s *Server) replicaOf(call *engine.Call) error {
	primary, err := config.ParsePrimary(string(call.Args[1]), string(call.Args[2]))
	if err != nil {
		return err
	}
	settings := *s.settings.Load()
	switch {
	case primary != settings.Primary:
		if primary.Host == "" {
			if err := s.storeForPromotion(); err != nil {
				return err
			}
		}
		settings.Primary = primary
		s.adopt(&settings)
		s.takeRole(primary)
	case s.isReplica():
		call.Reply.Status("OK Already connected to specified master")
		return nil
	}
	call.Reply.OK()
	return nil
}

// takeRole follows a primary, or none. It may run in the middle of a transaction.
func (s *Server) takeRole(primary config.Primary) {
	old := s.repl.link
	if old != nil {
		old.end()
		s.repl.link = nil
	}
	s.engine.HoldExpiry(engine.HeldByPrimary, primary.Host != "")
	if primary.Host != "" {
		s.log.Info("Following a primary", "primary", primary.Addr())
		s.repl.link = s.startLink(primary)
		s.dismissBlocked()
		// The writes that the running unit has made still belong in this server's history.
		s.engine.AfterUnit(s.routeEffects)
	} else if old != nil {
		s.branchHistory(replication.NewID())
		s.repl.aloneSince = s.engine.Uptime()
		s.routeEffects()
		s.log.Info("Promoted to primary", "replid", s.repl.history.ID, "offset", s.repl.history.Offset)
	}
}

// dismissBlocked ends the waits that a replica can't serve. A paused command meets the gate again anyway.
func (s *Server) dismissBlocked() {
	for _, c := range s.clientsThat(func(c *conn) bool { return c.session.Blocked() && !c.paused }) {
		c.ending = max(c.ending, transport.Finish)
		s.engine.Unblock(&c.session, func(reply engine.Sink) { reply.Error(errRoleChanged) })
	}
}

// routeEffects has units recorded only on a primary with a backlog. The next record selects its database.
func (s *Server) routeEffects() {
	if s.isReplica() || !s.repl.history.IsOpen() {
		s.engine.Attach(engine.ToReplicas, nil)
		return
	}
	s.repl.waits.written = s.repl.history.Offset
	s.engine.Attach(engine.ToReplicas, func(record []byte) {
		s.broadcast(record)
		s.repl.waits.written = s.repl.history.Offset
	})
}

// broadcast adds to the stream. Each replica's connection fetches the bytes for itself.
func (s *Server) broadcast(p []byte) {
	s.repl.history.Append(p)
	for _, r := range s.repl.replicas {
		if r.stage == online {
			r.conn.Wake()
		}
	}
}

// branchHistory drops the replicas, which have no other way to learn the new id. They can resume.
func (s *Server) branchHistory(id string) {
	s.repl.history.Branch(id)
	s.dropReplicas()
}

func (s *Server) dropReplicas() {
	for _, r := range s.repl.replicas {
		r.conn.drop()
	}
}

// tendReplication runs at each tick.
func (s *Server) tendReplication() {
	s.noteStored()
	repl, settings, now := &s.repl, s.settings.Load(), s.engine.Uptime()
	if len(repl.replicas) == 0 {
		repl.pingedAt = now
		if ttl := seconds(settings.BacklogTTL); ttl > 0 && now-repl.aloneSince > ttl && repl.history.IsOpen() && !s.isReplica() && !s.engine.Busy() {
			s.log.Info("Dropping the replication backlog, as no replica has come back")
			repl.history.Close()
			s.routeEffects()
		}
		return
	}
	if now-repl.pingedAt >= seconds(settings.ReplPingPeriod) && repl.history.IsOpen() && !s.isReplica() {
		repl.pingedAt = now
		s.broadcast([]byte(replication.Ping))
	}
	if now-repl.remindedAt >= time.Second {
		repl.remindedAt = now
		for _, r := range repl.replicas {
			r.checkAlive(seconds(settings.ReplTimeout))
		}
		s.repeatRequest()
	}
	s.startDueTransfer()
}
