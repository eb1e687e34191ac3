package server

import (
	"net"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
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

// A replica is this server's view of a connection that follows it. It needs the executor.
type replica struct {
	conn *conn
	// host and port are where it says that it listens.
	host string
	port int64
	// takesMark and takesNewID are its capabilities, and acknowledges means that it came by PSYNC.
	takesMark, takesNewID, acknowledges, snapshotOnly bool

	stage stage
	// cursor is its place in the stream, from the instant of its snapshot.
	cursor *replication.Cursor
	// room tells a transfer to look at the connection again.
	room chan struct{}
	// applied and synced are the offsets that it has acknowledged, or -1.
	applied, synced int64
	// heardAt is the Uptime of its latest sign of life, or of its request while it awaits a snapshot.
	heardAt time.Duration
}

// asReplica returns what the connection has said of itself so far.
func (c *conn) asReplica() *replica {
	if c.replica == nil {
		host, _, _ := net.SplitHostPort(c.session.Addr)
		c.replica = &replica{conn: c, host: host, applied: -1, synced: -1, room: make(chan struct{}, 1)}
	}
	return c.replica
}

func (s *Server) replConf(call *engine.Call) error {
	if len(call.Args)%2 == 0 {
		return engine.ErrSyntax
	}
	r := connOf(call.Session).asReplica()
	for i := 1; i < len(call.Args); i += 2 {
		if call.Is(i, "ack") || call.Is(i, "getack") {
			if call.Origin != engine.FromClient {
				return errNotInMulti // its reply would be missing from EXEC's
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

func (r *replica) setOption(call *engine.Call, i int) (err error) {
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
		if r.conn.role != kindReplica { // later, the stream might not have been kept for it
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
func (r *replica) takeAck(call *engine.Call, i int) {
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
	r.conn.server.settleReplicaWaits()
}

// sync serves SYNC and PSYNC. From here on the connection gets no replies, only what it is fed.
func (s *Server) sync(call *engine.Call) error {
	c := connOf(call.Session)
	var next int64
	var err error
	switch {
	case c.role != kindNormal:
		return engine.Error("ERR SYNC and PSYNC are invalid for a monitor")
	case len(call.Args) > 3 && call.Is(3, "failover"):
		return engine.Error("ERR PSYNC FAILOVER is not supported")
	case s.isReplica() && s.repl.link.state != linkUp:
		return engine.Error("NOMASTERLINK Can't SYNC while not connected with my master")
	case len(call.Args) > 1:
		if next, err = call.Int(2); err != nil {
			return err
		}
	}
	r := s.enlist(c)
	if r.acknowledges = len(call.Args) > 1; r.acknowledges && r.resume(string(call.Args[1]), next) {
		return nil
	}
	s.log.Info("A replica needs a full sync", "replica", c.session.Addr)
	s.repl.counts.full++
	if history := s.repl.history; !history.IsOpen() && !r.snapshotOnly {
		history.Open(replication.NewID(), history.Offset)
		s.routeEffects()
	}
	s.engine.AfterUnit(s.startDueTransfer)
	return nil
}

func (s *Server) enlist(c *conn) *replica {
	// Nothing may be pushed between the bytes of the stream.
	c.unsubscribeAll()
	c.stopTracking()
	c.out.SetResp3(false)
	c.setReplies(repliesOff)
	c.role = kindReplica
	r := c.asReplica()
	r.heardAt = s.engine.Uptime()
	s.repl.replicas = append(s.repl.replicas, r)
	return r
}

func (r *replica) resume(id string, next int64) bool {
	s := r.conn.server
	if r.snapshotOnly {
		return false
	}
	if r.cursor = s.repl.history.Resume(id, next); r.cursor == nil {
		if id != "?" {
			s.repl.counts.notResumed++
		}
		return false
	}
	s.repl.counts.resumed++
	if r.takesNewID {
		r.say("+CONTINUE " + s.repl.history.ID + "\r\n")
	} else {
		r.say("+CONTINUE\r\n")
	}
	r.goOnline()
	return true
}

func (r *replica) goOnline() {
	s := r.conn.server
	r.stage, r.heardAt = online, s.engine.Uptime()
	r.conn.Wake()
	s.log.Info("A replica is online", "replica", r.conn.session.Addr, "behind", r.behind())
}

// stopFeeding forgets a connection that has ended, if it was a replica's.
func (c *conn) stopFeeding() {
	repl := &c.server.repl
	if c.role != kindReplica || !slices.Contains(repl.replicas, c.replica) {
		return
	}
	repl.replicas = slices.DeleteFunc(slices.Clone(repl.replicas), func(r *replica) bool { return r == c.replica })
	repl.aloneSince, c.replica.cursor = c.server.engine.Uptime(), nil
	c.replica.signalRoom()
	c.server.log.Info("A replica has left", "replica", c.session.Addr)
}

func (r *replica) signalRoom() {
	select {
	case r.room <- struct{}{}:
	default:
	}
}

func (r *replica) say(text string) {
	r.conn.out.Raw([]byte(text))
	r.conn.Wake()
}

func (r *replica) hasRoom() bool { return r.conn.unsent+r.conn.out.Len() < feedWindow }

// behind counts the bytes of the stream that the connection has yet to take.
func (r *replica) behind() int64 {
	if r.cursor == nil {
		return 0
	}
	return r.conn.server.repl.history.Offset - r.cursor.Offset
}

// feed is a replica's part of Advance: it takes as much of the stream as the socket is ready for.
func (r *replica) feed(heard bool) {
	c, s := r.conn, r.conn.server
	if heard && r.stage >= confirming {
		r.heardAt = s.engine.Uptime()
	}
	if r.stage == receiving && r.hasRoom() {
		r.signalRoom()
	}
	for r.stage == online && r.behind() > 0 && r.hasRoom() {
		c.out.Raw(r.cursor.Next())
	}
	s.repl.counts.bytesOut += int64(c.out.Len())
	if s.syncsAlways() {
		// Like a client's own write, these bytes must not leave when the log has failed before them.
		c.session.Effects++
	}
}

// hungry reports whether there is more to send once the socket has taken what it was given.
func (r *replica) hungry() bool {
	return r.stage == online && r.behind() > 0 || r.stage == receiving && !r.hasRoom()
}

// widen raises a hard limit that would drop a replica for what it is sent on purpose: a whole backlog, or a snapshot.
func (r *replica) widen(limit config.OutputLimit) config.OutputLimit {
	if limit.Hard > 0 {
		_, backlog := r.conn.server.repl.history.Backlog()
		limit.Hard = max(limit.Hard, backlog+4*feedWindow)
	}
	return limit
}

// checkAlive runs once a second. It keeps a replica that waits from giving up, and gives up on a silent one.
func (r *replica) checkAlive(timeout time.Duration) {
	switch {
	case r.stage <= preparing:
		r.say("\n")
	case r.stage >= confirming && r.acknowledges && r.silence() > timeout:
		r.conn.server.log.Warn("Dropping a replica that has been silent for repl-timeout", "replica", r.conn.session.Addr)
		r.conn.drop()
	}
}

// silence is in whole seconds, as the settings that it is compared with are.
func (r *replica) silence() time.Duration {
	return (r.conn.server.engine.Uptime() - r.heardAt).Truncate(time.Second)
}

// strays reports whether a replica's connection asks for more than a replica needs, and
// ends it if so: nobody would hear the reply, and the command might write into the stream.
func strays(call *engine.Call) bool {
	c, connected := call.Session.Client.(*conn)
	if !connected || c.role != kindReplica || call.Command.Name == "replconf" || call.Command.Name == "ping" {
		return false
	}
	c.server.log.Warn("Dropping a replica that sent a command", "replica", c.session.Addr, "command", strings.ToUpper(call.Command.Name))
	c.ending = transport.Drop
	return true
}
