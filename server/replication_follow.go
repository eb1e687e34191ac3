package server

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/aof"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// ackInterval is the time between a replica's unasked reports.
const ackInterval = time.Second

var (
	errDiverged   = errors.New("only a full sync can get past what the primary sent")
	errLinkKilled = errors.New("the connection was closed on this server")
)

// A follower is one connection of a link, from the handshake until it fails.
type follower struct {
	*link
	socket   net.Conn
	upstream *replication.Upstream
	hangUp   context.CancelCauseFunc
	// asked has the reporter acknowledge at once, and syncAsked sync the log too.
	asked     chan struct{}
	syncAsked atomic.Bool
	// own is the link's client, once this connection has brought the link up. It needs the executor.
	own *conn
	// warnedAt is when a failed command was last logged.
	warnedAt time.Time
}

// connect follows the primary through one connection, and returns why that ended.
func (l *link) connect(ctx context.Context) error {
	s := l.server
	if err := l.lock(ctx); err != nil {
		return err
	}
	settings, id, offset := s.settings.Load(), s.repl.history.ID, s.repl.history.Offset
	if l.state = linkDialing; !s.repl.history.IsOpen() {
		id = ""
	}
	s.engine.Unlock()

	ctx, hangUp := context.WithCancelCause(ctx)
	defer hangUp(nil)
	socket, err := l.dial(ctx, settings)
	if err != nil {
		return err
	}
	l.setState(linkHandshake)
	timeout := func() time.Duration { return seconds(s.settings.Load().ReplTimeout) }
	f := &follower{link: l, socket: socket, upstream: replication.NewUpstream(socket, timeout, &s.repl.traffic), hangUp: hangUp, asked: make(chan struct{}, 1)}
	if err := f.upstream.Introduce(identityOf(settings)); err != nil {
		return err
	}
	answer, err := f.upstream.RequestSync(id, offset)
	if err != nil {
		return err
	}
	s.repl.tasks.Go(func() { hangUp(f.report(ctx)) })
	if err = f.catchUp(ctx, answer); err == nil {
		err = f.follow(ctx)
	}
	if errors.Is(err, errDiverged) {
		return err
	}
	return cmp.Or(context.Cause(ctx), err)
}

func identityOf(settings *config.Values) replication.Identity {
	port := settings.Port
	if settings.TLSReplication {
		port = cmp.Or(settings.TLSPort, port)
	}
	return replication.Identity{
		User: settings.MasterUser, Password: settings.MasterAuth, Host: settings.AnnounceIP, Port: cmp.Or(settings.AnnouncePort, port),
	}
}

// catchUp brings the server to where the primary's stream begins.
func (f *follower) catchUp(ctx context.Context, answer replication.Answer) error {
	s := f.server
	var data *engine.Dataset
	if answer.Full {
		var err error
		if data, err = f.receiveSnapshot(); err != nil {
			return err
		}
	}
	if err := f.lock(ctx); err != nil {
		return err
	}
	defer s.engine.Unlock()
	if answer.Full {
		if err := f.install(data, answer); err != nil {
			return err
		}
	} else if answer.ID != s.repl.history.ID {
		s.branchHistory(answer.ID)
	}
	f.state = linkSyncing
	f.enrol()
	s.noteStored()
	f.ask(replication.Acknowledge)
	s.log.Info("In sync with the primary", "primary", f.primary.Addr(), "full", answer.Full, "offset", answer.Offset)
	return nil
}

// receiveSnapshot reads the primary's data beside the server's own, which clients go on using.
func (f *follower) receiveSnapshot() (data *engine.Dataset, err error) {
	f.snapshotSize.Store(-1)
	f.snapshotRead.Store(0)
	f.setState(linkSyncing)
	err = f.upstream.ReadSnapshot(func(source *bufio.Reader, size int64) (int64, error) {
		f.snapshotSize.Store(size)
		data, err = f.server.engine.ReadSnapshot(source, engine.ReadOptions{KeepExpired: true, Progress: func(read int64) error {
			f.snapshotRead.Store(read)
			return nil
		}})
		if err != nil {
			return 0, fmt.Errorf("the primary's snapshot doesn't load: %w", err)
		}
		return data.Bytes, nil
	})
	return data, err
}

func (f *follower) install(data *engine.Dataset, answer replication.Answer) error {
	s := f.server
	db, err := strconv.Atoi(cmp.Or(data.Aux[auxStreamDB], "0"))
	if err != nil || db >= s.engine.Databases() {
		return fmt.Errorf("the primary's stream is in database %.20q, which the setting databases doesn't allow", data.Aux[auxStreamDB])
	}
	// The old log stays on the disk, whole, until a rewrite has the new data.
	if s.aof.on {
		s.stopLog()
	}
	defer s.tendLog()
	if err := s.engine.Install(data); err != nil {
		return err
	}
	s.oweSave()
	s.dropReplicas()
	s.repl.history.Open(answer.ID, answer.Offset)
	s.repl.waits.asked = replicaWaits{}.asked // they were offsets in another stream
	s.repl.replayer.Session.DB = max(db, 0)
	return nil
}

// enrol lists the connection among the clients, where CLIENT KILL can find it.
func (f *follower) enrol() {
	s, session := f.server, &f.server.repl.replayer.Session
	s.lastID++
	session.ID, session.Addr = s.lastID, f.socket.RemoteAddr().String()
	c := &conn{Link: primaryLink{f.hangUp}, server: s, local: f.socket.LocalAddr(), role: kindMaster, opened: s.engine.Uptime(), lastActive: s.engine.Uptime()}
	c.session = engine.Session{ID: session.ID, Addr: session.Addr, DB: session.DB, Reply: &c.unheard, Client: c, Replays: true}
	c.logOut()
	f.own, f.client, s.conns[session.ID] = c, c, c
}

// A primaryLink stands in for the transport of the primary's connection, which is woken only to be dropped.
type primaryLink struct{ hangUp context.CancelCauseFunc }

var _ transport.Link = primaryLink{}

func (l primaryLink) Wake()     { l.hangUp(errLinkKilled) }
func (primaryLink) Gone() bool  { return false }
func (primaryLink) Unsent() int { return 0 }
func (primaryLink) Stalled()    {}

// follow applies the stream until it fails.
func (f *follower) follow(ctx context.Context) error {
	for stream := f.upstream.Stream(); ; {
		if err := stream.Fill(); err != nil {
			return err
		}
		for more := true; more; {
			var err error
			if more, err = f.applyBatch(ctx, stream); err != nil {
				return err
			}
		}
	}
}

// applyBatch takes the executor once for some of the units that have come whole. The
// offset moves with the data, so whenever the link is cut the two agree.
func (f *follower) applyBatch(ctx context.Context, stream *replication.Stream) (more bool, err error) {
	s := f.server
	if err := f.lock(ctx); err != nil {
		return false, err
	}
	defer s.engine.Unlock()
	f.own.lastActive = s.engine.Uptime()
	for range batchSize {
		unit, err := stream.Next()
		if err != nil {
			return false, f.diverge(err)
		} else if unit == nil {
			return false, nil
		}
		if failure := s.repl.replayer.Apply(unit.Commands); failure != nil {
			if f.noteFailure(failure); failure.Fatal {
				return false, f.diverge(failure)
			}
		}
		f.own.session.DB = s.repl.replayer.Session.DB
		s.broadcast(unit.Raw)
		f.ask(unit.Request)
	}
	return true, nil
}

func (f *follower) noteFailure(failure *engine.ReplayError) {
	f.server.repl.counts.failedCommands++
	if !failure.Fatal && time.Since(f.warnedAt) >= time.Minute {
		f.warnedAt = time.Now()
		f.server.log.Error("A command from the primary has failed, so this replica's data may differ", "error", failure)
	}
}

// diverge gives up the history: resuming it would only meet the same bytes again, and skipping them would lose a write.
func (f *follower) diverge(cause error) error {
	f.server.dropReplicas()
	f.server.repl.history.Close()
	return fmt.Errorf("%w: %w", errDiverged, cause)
}

func (f *follower) ask(request replication.Request) {
	if request == replication.NoRequest {
		return
	}
	if request == replication.Sync {
		f.syncAsked.Store(true)
	}
	select {
	case f.asked <- struct{}{}:
	default:
	}
}

// report tells the primary how far the replica has come, each second and when asked.
func (f *follower) report(ctx context.Context) error {
	durable := durableOffset{synced: -1}
	for {
		select {
		case <-f.asked:
		case <-time.After(ackInterval):
		case <-ctx.Done():
			return nil
		}
		sync := f.syncAsked.Swap(false)
		err := f.acknowledge(&durable)
		if sync && err == nil {
			_ = f.server.aof.Sync() // a failure is the log's own to report, and the offset stays behind
			err = f.acknowledge(&durable)
		}
		if err != nil {
			return err
		}
	}
}

func (f *follower) acknowledge(durable *durableOffset) error {
	s := f.server
	s.engine.Lock()
	// A later connection may have brought another history by now, whose offsets this primary must not hear.
	up := f.own != nil && f.own == f.client
	now := loggedOffset{s.repl.history.Offset, s.aof.End()}
	if up {
		durable.advance(&s.aof, now)
	}
	s.engine.Unlock()
	if !up {
		return f.upstream.KeepAlive()
	}
	s.aof.Commit(now.position) // an acknowledgement waits for the log as a reply does; with a failed log it still means applied
	return f.upstream.Ack(now.offset, durable.synced)
}

// A loggedOffset is a place in the stream, and the same place in the log.
type loggedOffset struct {
	offset   int64
	position aof.Position
}

// A durableOffset works out how much of the stream is on the disk.
type durableOffset struct {
	// synced is -1 while nothing is known to be.
	synced int64
	// awaited is an earlier place, for a log that is so busy that its end is never synced when looked at.
	awaited *loggedOffset
}

func (d *durableOffset) advance(log *appendLog, now loggedOffset) {
	switch {
	case !log.on:
		*d = durableOffset{synced: -1}
	case log.Synced(now.position):
		*d = durableOffset{synced: now.offset}
	case d.awaited == nil:
		d.awaited = &now
	case log.Synced(d.awaited.position):
		*d = durableOffset{synced: d.awaited.offset, awaited: &now}
	}
}
