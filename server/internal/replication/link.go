package replication

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	// The pause before another try doubles from firstRedial to longestRedial. Where
	// each try costs the primary a snapshot, it grows further.
	firstRedial, longestRedial = 50 * time.Millisecond, time.Second
	longestResync              = time.Minute
	// turnPoll is how often a link looks whether a load or a pause has ended.
	turnPoll = 10 * time.Millisecond
)

// A linkState has the name that ROLE gives it.
type linkState string

const (
	linkDown      linkState = "connect"
	linkDialing   linkState = "connecting"
	linkHandshake linkState = "handshake"
	linkSyncing   linkState = "sync"
	linkUp        linkState = "connected"
)

// A link is a replica's tie to one primary, through however many connections. Its
// goroutine changes the server only after lock, and so never once the link has ended.
type link struct {
	manager *Manager
	primary config.Primary
	cancel  context.CancelFunc
	// snapshotSize is -1 if the primary hasn't announced it.
	snapshotSize, snapshotRead atomic.Int64

	// The rest needs the executor.
	state linkState
	// client stands for the connection in CLIENT LIST while the stream is followed.
	client Listing
	// listedAt is the Uptime since when it has.
	listedAt time.Duration
	// downSince is zero until the link has been up, and failure is why it was last lost.
	downSince time.Time
	failure   string
}

func (m *Manager) startLink(primary config.Primary) *link {
	ctx, cancel := context.WithCancel(m.Stopping)
	l := &link{manager: m, primary: primary, cancel: cancel, state: linkDown}
	m.tasks.Go(func() { l.keep(ctx) })
	return l
}

// end needs the executor.
func (l *link) end() {
	l.cancel()
	l.dropClient()
}

func (l *link) dropClient() {
	if l.client != nil {
		l.client.Drop()
		l.client = nil
	}
}

// lock takes the executor between units, once no load or pause keeps the data still.
// It returns an error, without the executor, when ctx is done. A failover
// doesn't wait for a pause, since its link changes no data before it has ended.
func (l *link) lock(ctx context.Context) error {
	m := l.manager
	for {
		m.Engine.LockIdle()
		if ctx.Err() == nil && (m.FailingOver() || !m.host.Still()) {
			return nil
		}
		m.Engine.Unlock()
		if !room.Sleep(ctx, turnPoll) {
			return context.Cause(ctx)
		}
	}
}

func (l *link) setState(state linkState) {
	l.manager.Engine.Lock()
	defer l.manager.Engine.Unlock()
	l.state = state
}

// keep connects again and again until the link ends.
func (l *link) keep(ctx context.Context) {
	for pause := firstRedial; ; {
		err := l.connect(ctx)
		if l.giveUpFailover(ctx, err); ctx.Err() != nil {
			return
		}
		switch wasUp, wasted := l.lost(err); {
		case wasted:
			pause = min(2*pause, longestResync)
		case wasUp:
			pause = firstRedial
		default:
			pause = min(2*pause, longestRedial)
		}
		if !room.Sleep(ctx, pause) {
			return
		}
	}
}

// lost reports a failure, unless it is the same as that of the try before. A try is
// wasted if its snapshot failed, or if the stream soon came to what only another can get past.
func (l *link) lost(err error) (wasUp, wasted bool) {
	m := l.manager
	m.Engine.Lock()
	defer m.Engine.Unlock()
	failure := describeLinkError(err)
	wasted = l.state == linkSyncing || errors.Is(err, errUnrelated)
	if wasUp = l.client != nil; wasUp {
		wasted = errors.Is(err, errDiverged) && m.Engine.Uptime()-l.listedAt < longestResync
		l.dropClient()
		l.downSince = time.Now()
		m.Logger.Warn("Lost the link to the primary", "primary", l.primary.Addr(), "error", failure)
	} else if failure != l.failure {
		m.Logger.Warn("Cannot sync with the primary; trying again", "primary", l.primary.Addr(), "error", failure)
	}
	l.state, l.failure = linkDown, failure
	return wasUp, wasted
}

// describeLinkError leaves out the local port, which differs with each try.
func describeLinkError(err error) string {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return "the primary has been silent for repl-timeout"
	} else if errors.Is(err, io.EOF) {
		return "the primary has closed the connection"
	} else if failed, ok := errors.AsType[*net.OpError](err); ok {
		return failed.Err.Error()
	}
	return err.Error()
}

// dial returns a connection that is closed when ctx is done.
func (l *link) dial(ctx context.Context, settings *config.Values) (net.Conn, error) {
	secure, err := linkTLS(settings)
	if err != nil {
		return nil, err
	}
	return access.DialPeer(ctx, l.primary.Addr(), seconds(settings.ReplTimeout), secure, &l.manager.tasks)
}

// linkTLS returns nil if the link is to be plain.
func linkTLS(settings *config.Values) (*tls.Config, error) {
	if !settings.TLSReplication {
		return nil, nil
	}
	secure, err := access.PeerTLS(settings)
	if err != nil {
		return nil, fmt.Errorf("tls-replication: %w", err)
	}
	return secure, nil
}

// CheckTLS reports what would keep a link from reading its certificates.
func CheckTLS(settings *config.Values) error {
	_, err := linkTLS(settings)
	return err
}
