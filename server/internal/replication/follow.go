package replication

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
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/persistence"
)

const (
	// ackInterval is the time between a replica's unasked reports.
	ackInterval = time.Second
	// unitsPerTurn is the most that are applied for one taking of the executor.
	unitsPerTurn = 128
)

var (
	errDiverged   = errors.New("only a full sync can get past what the primary sent")
	errLinkKilled = errors.New("the connection was closed on this server")
)

// A follower is one connection of a link, from the handshake until it fails.
type follower struct {
	*link
	socket   net.Conn
	upstream *Upstream
	hangUp   context.CancelCauseFunc
	// asked has the reporter acknowledge at once, and syncAsked sync the log too.
	asked     chan struct{}
	syncAsked atomic.Bool
	// own is the link's client, once this connection has brought the link up. It needs the executor.
	own Listing
	// warnedAt is when a failed command was last reported.
	warnedAt time.Time
}

// connect follows the primary through one connection, and returns why that ended.
func (l *link) connect(ctx context.Context) error {
	m := l.manager
	if err := l.lock(ctx); err != nil {
		return err
	}
	settings, id, offset, plan := m.Settings(), m.history.ID, m.history.Offset, m.failover
	if l.state = linkDialing; !m.history.IsOpen() {
		id = ""
	}
	m.Engine.Unlock()

	ctx, hangUp := context.WithCancelCause(ctx)
	defer hangUp(nil)
	socket, err := l.dial(ctx, settings)
	if err != nil {
		return err
	}
	l.setState(linkHandshake)
	timeout := func() time.Duration { return seconds(m.Settings().ReplTimeout) }
	f := &follower{link: l, socket: socket, upstream: NewUpstream(socket, timeout, &m.traffic), hangUp: hangUp, asked: make(chan struct{}, 1)}
	if err := f.upstream.Introduce(identityOf(settings)); err != nil {
		return err
	}
	var answer Answer
	if plan != nil {
		answer, err = f.handOver(ctx, plan, id, offset)
	} else {
		answer, err = f.upstream.RequestSync(id, offset)
	}
	if err != nil {
		return err
	}
	m.tasks.Go(func() { hangUp(f.report(ctx)) })
	if err = f.catchUp(ctx, answer); err == nil {
		err = f.follow(ctx)
	}
	if errors.Is(err, errDiverged) {
		return err
	}
	return cmp.Or(context.Cause(ctx), err)
}

func identityOf(settings *config.Values) Identity {
	port := settings.Port
	if settings.TLSReplication {
		port = cmp.Or(settings.TLSPort, port)
	}
	return Identity{
		User: settings.MasterUser, Password: settings.MasterAuth, Host: settings.AnnounceIP, Port: cmp.Or(settings.AnnouncePort, port),
	}
}

// catchUp brings the server to where the primary's stream begins.
func (f *follower) catchUp(ctx context.Context, answer Answer) error {
	m := f.manager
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
	defer m.Engine.Unlock()
	if answer.Full {
		if err := f.install(data, answer); err != nil {
			return err
		}
	} else if answer.ID != m.history.ID {
		m.branchHistory(answer.ID)
	}
	f.state = linkSyncing
	f.enrol()
	m.noteStored()
	f.ask(Acknowledge)
	m.Logger.Info("In sync with the primary", "primary", f.primary.Addr(), "full", answer.Full, "offset", answer.Offset)
	return nil
}

// receiveSnapshot reads the primary's data beside the server's own, which clients go on using.
func (f *follower) receiveSnapshot() (data *engine.Dataset, err error) {
	f.snapshotSize.Store(-1)
	f.snapshotRead.Store(0)
	f.setState(linkSyncing)
	err = f.upstream.ReadSnapshot(func(source *bufio.Reader, size int64) (int64, error) {
		f.snapshotSize.Store(size)
		data, err = f.manager.Engine.ReadSnapshot(source, engine.ReadOptions{KeepExpired: true, Progress: func(read int64) error {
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

func (f *follower) install(data *engine.Dataset, answer Answer) error {
	m := f.manager
	db, err := strconv.Atoi(cmp.Or(data.Aux[auxStreamDB], "0"))
	if err != nil || db >= m.Engine.Databases() {
		return fmt.Errorf("the primary's stream is in database %.20q, which the setting databases doesn't allow", data.Aux[auxStreamDB])
	}
	if err := m.store.Replace(data); err != nil {
		return err
	}
	m.dropReplicas()
	m.history.Open(answer.ID, answer.Offset)
	m.waits.asked = replicaWaits{}.asked // they were offsets in another stream
	m.replayer.Session.DB = max(db, 0)
	return nil
}

// enrol lists the connection among the clients, where CLIENT KILL can find it.
func (f *follower) enrol() {
	m := f.manager
	f.own = m.host.ListPrimary(f.socket, &m.replayer.Session, func() { f.hangUp(errLinkKilled) })
	f.client, f.listedAt = f.own, m.Engine.Uptime()
}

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
func (f *follower) applyBatch(ctx context.Context, stream *Stream) (more bool, err error) {
	m := f.manager
	if err := f.lock(ctx); err != nil {
		return false, err
	}
	defer m.Engine.Unlock()
	defer func() { f.own.Heard(m.replayer.Session.DB) }()
	for range unitsPerTurn {
		unit, err := stream.Next()
		if err != nil {
			return false, f.diverge(err)
		} else if unit == nil {
			return false, nil
		}
		if failure := m.replayer.Apply(unit.Commands); failure != nil {
			if f.noteFailure(failure); failure.Fatal {
				return false, f.diverge(failure)
			}
		}
		m.broadcast(unit.Raw)
		f.ask(unit.Request)
	}
	return true, nil
}

func (f *follower) noteFailure(failure *engine.ReplayError) {
	f.manager.counts.failedCommands++
	if !failure.Fatal && time.Since(f.warnedAt) >= time.Minute {
		f.warnedAt = time.Now()
		f.manager.Logger.Error("A command from the primary has failed, so this replica's data may differ", "error", failure)
	}
}

// diverge gives up the history: resuming it would only meet the same bytes again, and skipping them would lose a write.
func (f *follower) diverge(cause error) error {
	f.manager.dropReplicas()
	f.manager.history.Close()
	return fmt.Errorf("%w: %w", errDiverged, cause)
}

func (f *follower) ask(request Request) {
	if request == NoRequest {
		return
	}
	if request == Sync {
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
			f.manager.log.Sync() // after a failure the offset stays behind
			err = f.acknowledge(&durable)
		}
		if err != nil {
			return err
		}
	}
}

func (f *follower) acknowledge(durable *durableOffset) error {
	m := f.manager
	m.Engine.Lock()
	// A later connection may have brought another history by now, whose offsets this primary must not hear.
	up := f.own != nil && f.own == f.client
	now := loggedOffset{m.history.Offset, m.log.LogEnd()}
	if up {
		durable.advance(m.log, now)
	}
	m.Engine.Unlock()
	if !up {
		return f.upstream.KeepAlive()
	}
	m.log.Commit(now.position) // an acknowledgement waits for the log as a reply does; with a failed log it still means applied
	return f.upstream.Ack(now.offset, durable.synced)
}

// A loggedOffset is a place in the stream, and the same place in the log.
type loggedOffset struct {
	offset   int64
	position persistence.Position
}

// A durableOffset works out how much of the stream is on the disk.
type durableOffset struct {
	// synced is -1 while nothing is known to be.
	synced int64
	// awaited is an earlier place, for a log that is so busy that its end is never synced when looked at.
	awaited *loggedOffset
}

func (d *durableOffset) advance(log Log, now loggedOffset) {
	switch {
	case !log.LogOn():
		*d = durableOffset{synced: -1}
	case log.Synced(now.position):
		*d = durableOffset{synced: now.offset}
	case d.awaited == nil:
		d.awaited = &now
	case log.Synced(d.awaited.position):
		*d = durableOffset{synced: d.awaited.offset, awaited: &now}
	}
}
