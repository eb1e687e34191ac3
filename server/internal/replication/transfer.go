package replication

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

// auxStreamDB names the database that the stream has selected at a snapshot's instant.
const auxStreamDB = "repl-stream-db"

var errNobodyLeft = errors.New("all its replicas have left")

// A transfer sends one snapshot to the replicas that were waiting when it began. It is the
// snapshot's io.Writer, and takes bytes only as fast as the slowest of them does.
type transfer struct {
	manager  *Manager
	snapshot *engine.Snapshot
	replicas []*Replica
	// marked means that the snapshot is sent as it is made. Otherwise its size must come first.
	marked bool
}

// startDueTransfer does nothing in the middle of a stalled unit.
func (m *Manager) startDueTransfer() {
	if m.transferring || m.Engine.Busy() || m.Stopping.Err() != nil {
		return
	}
	settings := m.Settings()
	t := &transfer{manager: m, marked: settings.DisklessSync}
	for _, r := range m.replicas {
		if r.stage == awaitingSnapshot {
			t.replicas, t.marked = append(t.replicas, r), t.marked && r.takesMark
		}
	}
	if len(t.replicas) == 0 {
		return
	}
	enough := settings.SyncMaxReplicas > 0 && len(t.replicas) >= settings.SyncMaxReplicas
	if !t.marked || enough || t.replicas[0].silence() >= seconds(settings.SyncDelay) {
		t.begin()
	}
}

func (t *transfer) begin() {
	m, history := t.manager, t.manager.history
	m.routeEffects()
	t.snapshot = m.Engine.BeginSnapshot(map[string]string{
		"repl-id": history.ID, "repl-offset": strconv.FormatInt(history.Offset, 10), auxStreamDB: strconv.Itoa(m.replayer.Session.DB),
	})
	for _, r := range t.replicas {
		if r.stage = preparing; !r.snapshotOnly {
			r.cursor = history.End()
		}
		if r.acknowledges {
			r.say(fmt.Sprintf("+FULLRESYNC %s %d\r\n", history.ID, history.Offset))
		}
	}
	m.transferring = true
	m.tasks.Go(t.run)
}

func (t *transfer) run() {
	m, started := t.manager, time.Now()
	err := t.send()
	m.Engine.Lock()
	defer m.Engine.Unlock()
	t.snapshot.Abandon() // in case it never began to stream
	m.transferring = false
	if err == nil {
		m.Logger.Info("Sent a snapshot", "replicas", len(t.replicas), "took", time.Since(started).Round(time.Millisecond))
	} else if m.Stopping.Err() == nil {
		m.Logger.Warn("Gave up sending a snapshot", "error", err)
	}
	for _, r := range t.replicas {
		t.finish(r, err)
	}
}

func (t *transfer) send() error {
	m := t.manager
	write := func(w io.Writer) error { return t.snapshot.Stream(m.Stopping, w) }
	if t.marked {
		return WriteMarked(t, write)
	}
	var dir string
	if settings := m.Settings(); settings.HasSnapshotFile() {
		dir = settings.Dir
	}
	return WriteSized(t, dir, write)
}

func (t *transfer) finish(r *Replica, err error) {
	switch c := r.conn; {
	case c.Closing():
	case err != nil:
		c.Drop()
	case r.snapshotOnly:
		c.Finish()
	case t.marked && r.applied < 0:
		r.stage, r.heardAt = confirming, t.manager.Engine.Uptime()
	default:
		r.goOnline()
	}
}

// Write must be called without the executor.
func (t *transfer) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, feedWindow/4) {
		t.replicas = slices.DeleteFunc(t.replicas, func(r *Replica) bool { return !t.deliver(r, piece) })
		if t.manager.Stopping.Err() != nil {
			return 0, room.ErrStopped
		} else if len(t.replicas) == 0 {
			return 0, errNobodyLeft
		}
	}
	return len(p), nil
}

// deliver waits until the replica has room for a piece. It returns false if the replica is gone.
func (t *transfer) deliver(r *Replica, piece []byte) bool {
	m, c := t.manager, r.conn
	m.Engine.Lock()
	defer m.Engine.Unlock()
	r.stage = receiving
	deadline := time.Now().Add(seconds(m.Settings().ReplTimeout))
	for !c.Closing() && !r.hasRoom() {
		c.Wake() // its next advance sees what the socket has taken, and asks to be told of the rest
		if !t.awaitRoom(r, deadline) {
			m.Logger.Warn("Dropping a replica that doesn't read its snapshot", "replica", r.addr)
			c.Drop()
		}
	}
	if c.Closing() {
		return false
	}
	r.out.Raw(piece)
	c.Wake()
	return true
}

// awaitRoom lets go of the executor until it is worth looking at the replica again.
func (t *transfer) awaitRoom(r *Replica, deadline time.Time) bool {
	t.manager.Engine.Unlock()
	defer t.manager.Engine.Lock()
	select {
	case <-r.vacancy:
		return true
	case <-time.After(time.Until(deadline)):
	case <-t.manager.Stopping.Done():
	}
	return false
}
