package replication

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

const errAlreadyPrimary engine.Error = "ERR PSYNC FAILOVER can't be sent to a master."

var errUnrelated = errors.New("the target of FAILOVER is a primary now, but can't resume this server's history; FAILOVER ABORT ends the wait")

// A failover is a primary's handing over to a replica. Writes are paused throughout. The server first waits for the
// replica to have the whole stream, then follows it, and only then asks it to take over: the two never both take writes.
type failover struct {
	// to has no Host if any replica will do.
	to    config.Primary
	force bool
	// timeout bounds the wait for the replica unless it is 0, and counts from the Uptime began.
	timeout, began time.Duration
	// inDoubt means that a request to take over got no answer, so the target may be a primary.
	// It belongs to the link's goroutine.
	inDoubt bool
}

// FailingOver reports whether writes must wait for the end of a FAILOVER.
func (m *Manager) FailingOver() bool { return m.failover != nil }

func (m *Manager) failoverState() string {
	switch {
	case !m.FailingOver():
		return "no-failover"
	case m.IsReplica():
		return "failover-in-progress"
	}
	return "waiting-for-sync"
}

func parseFailover(call *engine.Call) (f failover, targeted bool, err error) {
	for i := 1; i < len(call.Args) && err == nil; i++ {
		switch left := len(call.Args) - 1 - i; {
		case call.Is(i, "timeout") && left >= 1 && f.timeout == 0:
			i++
			if millis, err := call.Int(i); err != nil {
				return f, false, err
			} else if millis <= 0 {
				return f, false, engine.Error("ERR FAILOVER timeout must be greater than 0")
			}
			f.timeout, err = room.Timeout(call, i)
		case call.Is(i, "to") && left >= 2 && !targeted:
			var port int64
			port, err = call.Int(i + 2)
			f.to, targeted = config.Primary{Host: string(call.Args[i+1]), Port: int(port)}, true
			i += 2
		case call.Is(i, "force") && !f.force:
			f.force = true
		default:
			err = engine.ErrSyntax
		}
	}
	return f, targeted, err
}

func (m *Manager) failOver(call *engine.Call) error {
	if len(call.Args) == 2 && call.Is(1, "abort") {
		if !m.FailingOver() {
			return engine.Error("ERR No failover in progress.")
		}
		m.abortFailover("FAILOVER ABORT was sent")
		call.Reply.OK()
		return nil
	}
	f, targeted, err := parseFailover(call)
	isTarget := func(r *Replica) bool { return r.listensAt(f.to) }
	switch {
	case err != nil:
		return err
	case m.FailingOver():
		return engine.Error("ERR FAILOVER already in progress.")
	case m.IsReplica():
		return engine.Error("ERR FAILOVER is not valid when server is a replica.")
	case !m.HasReplicas():
		return engine.Error("ERR FAILOVER requires connected replicas.")
	case f.force && (f.timeout == 0 || !targeted):
		return engine.Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case targeted && !slices.ContainsFunc(m.replicas, isTarget):
		return engine.Error("ERR FAILOVER target HOST and PORT is not a replica.")
	case targeted && !slices.ContainsFunc(m.replicas, func(r *Replica) bool { return isTarget(r) && r.stage >= confirming }):
		return engine.Error("ERR FAILOVER target replica is not online.")
	}
	f.began, m.failover = m.Engine.Uptime(), &f
	m.Engine.HoldExpiry(engine.HeldByFailover, true)
	m.Logger.Info("Pausing writes for a failover", "client", call.Session.Addr)
	m.tendFailover()
	call.Reply.OK()
	return nil
}

// address has no Host for a follower that nobody can connect to, such as a backup tool.
func (r *Replica) address() config.Primary {
	if r.port <= 0 || r.port > math.MaxUint16 {
		return config.Primary{}
	}
	return config.Primary{Host: r.host, Port: int(r.port)}
}

func (r *Replica) listensAt(at config.Primary) bool {
	own := r.address()
	return own.Host != "" && strings.EqualFold(own.Host, at.Host) && own.Port == at.Port
}

// tendFailover follows each tick and acknowledgement. It lets the running unit end, which may yet write.
func (m *Manager) tendFailover() {
	if m.FailingOver() && !m.Engine.Busy() {
		m.Engine.AfterUnit(m.awaitSuccessor)
	}
}

// awaitSuccessor wants even the pings acknowledged, or this server couldn't resume from the other.
func (m *Manager) awaitSuccessor() {
	f := m.failover
	if f == nil || m.IsReplica() {
		return
	}
	i := slices.IndexFunc(m.replicas, func(r *Replica) bool {
		wanted := r.listensAt(f.to) || f.to.Host == "" && r.address().Host != ""
		return wanted && r.stage == online && r.applied == m.history.Offset
	})
	switch {
	case i >= 0:
		m.changeRole(m.replicas[i].address())
	case f.timeout == 0 || m.Engine.Uptime()-f.began < f.timeout:
		m.askReplicas(Acknowledge)
	case f.force:
		m.Logger.Warn("Forcing the failover, though its target may lack writes")
		m.changeRole(f.to)
	default:
		m.abortFailover("no replica has caught up in time")
	}
}

// abortFailover has nothing to store first: the data is as it was when this server was last a primary.
func (m *Manager) abortFailover(reason string) {
	m.Logger.Warn("The failover is aborted", "reason", reason)
	if m.IsReplica() {
		m.changeRole(config.Primary{})
	}
	m.endFailover()
}

func (m *Manager) endFailover() {
	m.failover = nil
	m.Engine.HoldExpiry(engine.HeldByFailover, false)
	m.host.ResumePostponed()
}

// handOver stands in for the link's PSYNC during a failover, and ends that once the target has taken over.
func (f *follower) handOver(ctx context.Context, plan *failover, id string, offset int64) (Answer, error) {
	answer, err := f.upstream.RequestSync(id, offset, "FAILOVER")
	refused, isRefusal := errors.AsType[syncRefusal](err)
	if plan.inDoubt && refused == "-"+syncRefusal(errAlreadyPrimary) {
		// Either it took over at an earlier try, or it has restarted, and a full sync might bring no data at all.
		if answer, err = f.upstream.RequestSync(id, offset); answer.Full {
			err = errUnrelated
		}
	}
	if err != nil {
		plan.inDoubt = plan.inDoubt || !isRefusal
		return answer, err
	}
	if err := f.lock(ctx); err != nil {
		return answer, err
	}
	defer f.manager.Engine.Unlock()
	f.manager.Logger.Info("The failover is done", "primary", f.primary.Addr())
	f.manager.endFailover()
	return answer, nil
}

// giveUpFailover follows the failure of a connection. The server takes writes again only if the target surely doesn't.
func (l *link) giveUpFailover(ctx context.Context, cause error) {
	m := l.manager
	m.Engine.LockIdle()
	defer m.Engine.Unlock()
	if ctx.Err() == nil && m.FailingOver() && !m.failover.inDoubt {
		m.abortFailover(fmt.Sprint(l.primary.Addr(), " didn't take over: ", describeLinkError(cause)))
	}
}

// takeOver is the target's part: the promotion that PSYNC … FAILOVER asks for.
func (m *Manager) takeOver(call *engine.Call) error {
	switch {
	case !m.IsReplica():
		return errAlreadyPrimary
	case !strings.EqualFold(string(call.Args[1]), m.history.ID):
		return engine.Error("ERR PSYNC FAILOVER replid must match my replid.")
	}
	if err := m.storeForPromotion(); err != nil {
		return err
	} else if call.Session.Client.Gone() {
		return errors.New("not promoted, since the primary has hung up") // it may have aborted, and take writes again
	}
	m.changeRole(config.Primary{})
	return nil
}
