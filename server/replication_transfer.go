package server

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// auxStreamDB names the database that the stream has selected at a snapshot's instant.
const auxStreamDB = "repl-stream-db"

var errNobodyLeft = errors.New("all its replicas have left")

// A transfer sends one snapshot to the replicas that were waiting when it began. It is the
// snapshot's io.Writer, and takes bytes only as fast as the slowest of them does.
type transfer struct {
	server   *Server
	snapshot *engine.Snapshot
	replicas []*replica
	// marked means that the snapshot is sent as it is made. Otherwise its size must come first.
	marked bool
}

// startDueTransfer does nothing in the middle of a stalled unit.
func (s *Server) startDueTransfer() {
	if s.repl.transferring || s.engine.Busy() || s.stopping.Err() != nil {
		return
	}
	settings := s.settings.Load()
	t := &transfer{server: s, marked: settings.DisklessSync}
	for _, r := range s.repl.replicas {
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
	s, history := t.server, t.server.repl.history
	s.routeEffects()
	t.snapshot = s.engine.BeginSnapshot(map[string]string{
		"repl-id": history.ID, "repl-offset": strconv.FormatInt(history.Offset, 10), auxStreamDB: strconv.Itoa(s.repl.replayer.Session.DB),
	})
	for _, r := range t.replicas {
		if r.stage = preparing; !r.snapshotOnly {
			r.cursor = history.End()
		}
		if r.acknowledges {
			r.say(fmt.Sprintf("+FULLRESYNC %s %d\r\n", history.ID, history.Offset))
		}
	}
	s.repl.transferring = true
	s.repl.tasks.Go(t.run)
}

func (t *transfer) run() {
	s, started := t.server, time.Now()
	err := t.send()
	s.engine.Lock()
	defer s.engine.Unlock()
	t.snapshot.Abandon() // in case it never began to stream
	s.repl.transferring = false
	if err == nil {
		s.log.Info("Sent a snapshot", "replicas", len(t.replicas), "took", time.Since(started).Round(time.Millisecond))
	} else if s.stopping.Err() == nil {
		s.log.Warn("Gave up sending a snapshot", "error", err)
	}
	for _, r := range t.replicas {
		t.finish(r, err)
	}
}

func (t *transfer) send() error {
	s := t.server
	write := func(w io.Writer) error { return t.snapshot.Stream(s.stopping, w) }
	if t.marked {
		return replication.WriteMarked(t, write)
	}
	var dir string
	if settings := s.settings.Load(); settings.HasSnapshotFile() {
		dir = settings.Dir
	}
	return replication.WriteSized(t, dir, write)
}

func (t *transfer) finish(r *replica, err error) {
	switch c := r.conn; {
	case c.ending != transport.Continue:
	case err != nil:
		c.drop()
	case r.snapshotOnly:
		c.ending = transport.Finish
		c.Wake()
	case t.marked && r.applied < 0:
		r.stage, r.heardAt = confirming, t.server.engine.Uptime()
	default:
		r.goOnline()
	}
}

// Write must be called without the executor.
func (t *transfer) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, feedWindow/4) {
		t.replicas = slices.DeleteFunc(t.replicas, func(r *replica) bool { return !t.deliver(r, piece) })
		if t.server.stopping.Err() != nil {
			return 0, errStopped
		} else if len(t.replicas) == 0 {
			return 0, errNobodyLeft
		}
	}
	return len(p), nil
}

// deliver waits until the replica has room for a piece. It returns false if the replica is gone.
func (t *transfer) deliver(r *replica, piece []byte) bool {
	s, c := t.server, r.conn
	s.engine.Lock()
	defer s.engine.Unlock()
	r.stage = receiving
	deadline := time.Now().Add(seconds(s.settings.Load().ReplTimeout))
	for c.ending == transport.Continue && !r.hasRoom() {
		c.Wake() // its next Advance sees what the socket has taken, and asks to be told of the rest
		if !t.awaitRoom(r, deadline) {
			s.log.Warn("Dropping a replica that doesn't read its snapshot", "replica", c.session.Addr)
			c.drop()
		}
	}
	if c.ending != transport.Continue {
		return false
	}
	c.out.Raw(piece)
	c.Wake()
	return true
}

// awaitRoom lets go of the executor until it is worth looking at the replica again.
func (t *transfer) awaitRoom(r *replica, deadline time.Time) bool {
	t.server.engine.Unlock()
	defer t.server.engine.Lock()
	select {
	case <-r.room:
		return true
	case <-time.After(time.Until(deadline)):
	case <-t.server.stopping.Done():
	}
	return false
}
