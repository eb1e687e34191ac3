package replication

import (
	"net"
	"slices"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// feedWindow is how much unsent output stops a replica's connection from taking more.
const feedWindow = 256 << 10

// A stage is how far a replica has come.
type stage uint8

const (
	// awaitingSnapshot lasts until a transfer begins, and preparing until its first byte is sent.
	awaitingSnapshot stage = iota
	preparing
	receiving
	// confirming follows a snapshot that ends in a mark. A replica may look for
	// that only at the end of a read, so nothing is sent until it acknowledges.
	confirming
	online
)

// A Client is the connection behind a session that may become a replica's.
type Client interface {
	engine.Client
	IsMonitor() bool
	// BecomeReplica ends replies and pushes, and returns the output, which is the replica's from now on.
	// The connection must call its Feed whenever it advances, and Manager.Forget when it ends.
	BecomeReplica(*Replica) *wire.Writer
	// Backlog counts the output that the socket had not taken at the last advance, and all since.
	Backlog() int
	// Finish closes the connection once its output is sent, and Drop at once. After either it is Closing.
	Finish()
	Drop()
	Closing() bool
}

// A Replica is this server's view of a connection that follows it. It needs the executor.
type Replica struct {
	manager *Manager
	conn    Client
	addr    string
	// out is nil until the connection has sent SYNC or PSYNC.
	out *wire.Writer
	// host and port are where it says that it listens.
	host string
	port int64
	// takesMark and takesNewID are its capabilities, and acknowledges means that it came by PSYNC.
	takesMark, takesNewID, acknowledges, snapshotOnly bool

	stage stage
	// cursor is its place in the stream, from the instant of its snapshot.
	cursor *Cursor
	// vacancy tells a transfer to look at the connection again.
	vacancy chan struct{}
	// applied and synced are the offsets that it has acknowledged, or -1.
	applied, synced int64
	// heardAt is the Uptime of its latest sign of life, or of its request while it awaits a snapshot.
	heardAt time.Duration
}

// replicaOn returns what a connection has said of itself so far.
func (m *Manager) replicaOn(session *engine.Session) *Replica {
	r := m.introduced[session]
	if r == nil {
		host, _, _ := net.SplitHostPort(session.Addr)
		r = &Replica{manager: m, conn: session.Client.(Client), addr: session.Addr, host: host, applied: -1, synced: -1, vacancy: make(chan struct{}, 1)}
		m.introduced[session] = r
	}
	return r
}

func (m *Manager) replConf(call *engine.Call) error {
	if len(call.Args)%2 == 0 {
		return engine.ErrSyntax
	}
	r := m.replicaOn(call.Session)
	for i := 1; i < len(call.Args); i += 2 {
		if call.Is(i, "ack") || call.Is(i, "getack") {
			if call.Origin != engine.FromClient {
				return room.ErrNotInMulti // its reply would be missing from EXEC's
			}
			r.takeAck(call, i)
			return nil
		}
		if err := r.setOption(call, i); err != nil {
			return err
		}
	}
	call.Reply.OK()
	return nil
}

func (r *Replica) setOption(call *engine.Call, i int) (err error) {
	switch value := string(call.Args[i+1]); {
	case call.Is(i, "listening-port"):
		r.port, err = call.Int(i + 1)
	case call.Is(i, "ip-address"):
		if !config.IsHost(value) {
			return engine.Error("ERR REPLCONF ip-address provided by replica instance is not a host name or an address")
		}
		r.host = value
	case call.Is(i, "capa"):
		r.takesMark, r.takesNewID = r.takesMark || call.Is(i+1, "eof"), r.takesNewID || call.Is(i+1, "psync2")
	case call.Is(i, "version"): // Valkey's, which Tandem sends too; every replica gets the same snapshot
	case call.Is(i, "rdb-only"):
		only, err := call.Int(i + 1)
		if err != nil {
			return err
		} else if only != 0 && only != 1 {
			return engine.Error("ERR value is out of range, value must between 0 and 1")
		}
		if r.out == nil { // later, the stream might not have been kept for it
			r.snapshotOnly = only == 1
		}
	case call.Is(i, "rdb-filter-only"):
		if value != "" { // redis-cli --replica asks for no filter this way
			return engine.Error("ERR Unsupported rdb-filter-only option: " + value)
		}
	default:
		return engine.Error("ERR Unrecognized REPLCONF option: " + string(call.Args[i]))
	}
	return err
}

// takeAck reads ACK offset [FACK offset] from argument i on. Nothing is answered, not even a mistake.
func (r *Replica) takeAck(call *engine.Call, i int) {
	applied, err := call.Int(i + 1)
	if err != nil || !call.Is(i, "ack") || r.stage < receiving {
		return // an ACK can overtake the end of the transfer, which has already sent the mark
	}
	r.applied, r.synced = max(r.applied, applied), -1
	if i+2 < len(call.Args) && call.Is(i+2, "fack") {
		if synced, err := call.Int(i + 3); err == nil {
			r.synced = synced
		}
	}
	if r.stage == confirming {
		r.goOnline()
	}
	r.manager.settleReplicaWaits()
	r.manager.tendFailover()
}

// sync serves SYNC and PSYNC. From here on the connection gets no replies, only what it is fed.
func (m *Manager) sync(call *engine.Call) error {
	var next int64
	var err error
	if len(call.Args) > 1 {
		next, err = call.Int(2)
	}
	switch {
	case call.Session.Client.(Client).IsMonitor():
		err = engine.Error("ERR SYNC and PSYNC are invalid for a monitor")
	case m.IsReplica() && m.FailingOver():
		err = engine.Error("NOMASTERLINK Can't SYNC while failing over")
	case len(call.Args) > 3 && call.Is(3, "failover") && err == nil:
		err = m.takeOver(call)
	case m.IsReplica() && m.link.state != linkUp:
		err = engine.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	}
	if err != nil {
		return err
	}
	r := m.enlist(call.Session)
	if r.acknowledges = len(call.Args) > 1; r.acknowledges && r.resume(string(call.Args[1]), next) {
		return nil
	}
	m.Logger.Info("A replica needs a full sync", "replica", r.addr)
	m.counts.full++
	if history := m.history; !history.IsOpen() && !r.snapshotOnly {
		history.Open(NewID(), history.Offset)
		m.routeEffects()
	}
	m.Engine.AfterUnit(m.startDueTransfer)
	return nil
}

func (m *Manager) enlist(session *engine.Session) *Replica {
	r := m.replicaOn(session)
	r.out, r.heardAt = r.conn.BecomeReplica(r), m.Engine.Uptime()
	m.replicas = append(m.replicas, r)
	return r
}

func (r *Replica) resume(id string, next int64) bool {
	m := r.manager
	if r.snapshotOnly {
		return false
	}
	if r.cursor = m.history.Resume(id, next); r.cursor == nil {
		if id != "?" {
			m.counts.notResumed++
		}
		return false
	}
	m.counts.resumed++
	if r.takesNewID {
		r.say("+CONTINUE " + m.history.ID + "\r\n")
	} else {
		r.say("+CONTINUE\r\n")
	}
	r.goOnline()
	return true
}

func (r *Replica) goOnline() {
	m := r.manager
	r.stage, r.heardAt = online, m.Engine.Uptime()
	r.conn.Wake()
	m.Logger.Info("A replica is online", "replica", r.addr, "behind", r.Behind())
}

// Forget must follow the end of every connection.
func (m *Manager) Forget(session *engine.Session) {
	r := m.introduced[session]
	delete(m.introduced, session)
	if r == nil || r.out == nil {
		return
	}
	m.replicas = slices.DeleteFunc(slices.Clone(m.replicas), func(other *Replica) bool { return other == r })
	m.aloneSince, r.cursor = m.Engine.Uptime(), nil
	r.signalRoom()
	m.Logger.Info("A replica has left", "replica", r.addr)
}

func (r *Replica) signalRoom() {
	select {
	case r.vacancy <- struct{}{}:
	default:
	}
}

func (r *Replica) say(text string) {
	r.out.Raw([]byte(text))
	r.conn.Wake()
}

func (r *Replica) hasRoom() bool { return r.conn.Backlog() < feedWindow }

// Behind counts the bytes of the stream that the connection has yet to take.
func (r *Replica) Behind() int64 {
	if r.cursor == nil {
		return 0
	}
	return r.manager.history.Offset - r.cursor.Offset
}

// Feed is a replica's part of its connection's advance: it takes as much of the stream as the socket is ready for.
func (r *Replica) Feed(heard bool) {
	m := r.manager
	if heard && r.stage >= confirming {
		r.heardAt = m.Engine.Uptime()
	}
	if r.stage == receiving && r.hasRoom() {
		r.signalRoom()
	}
	for r.stage == online && r.Behind() > 0 && r.hasRoom() {
		r.out.Raw(r.cursor.Next())
	}
	m.counts.bytesOut += int64(r.out.Len())
}

// Hungry reports whether there is more to send once the socket has taken what it was given.
func (r *Replica) Hungry() bool {
	return r.stage == online && r.Behind() > 0 || r.stage == receiving && !r.hasRoom()
}

// Widen raises a hard limit that would drop a replica for what it is sent on purpose: a whole backlog, or a snapshot.
func (r *Replica) Widen(limit config.OutputLimit) config.OutputLimit {
	if limit.Hard > 0 {
		_, backlog := r.manager.history.Backlog()
		limit.Hard = max(limit.Hard, backlog+4*feedWindow)
	}
	return limit
}

// checkAlive runs once a second. It keeps a replica that waits from giving up, and gives up on a silent one.
func (r *Replica) checkAlive(timeout time.Duration) {
	switch {
	case r.stage <= preparing:
		r.say("\n")
	case r.stage >= confirming && r.acknowledges && r.silence() > timeout:
		r.manager.Logger.Warn("Dropping a replica that has been silent for repl-timeout", "replica", r.addr)
		r.conn.Drop()
	}
}

// silence is in whole seconds, as the settings that it is compared with are.
func (r *Replica) silence() time.Duration {
	return (r.manager.Engine.Uptime() - r.heardAt).Truncate(time.Second)
}
