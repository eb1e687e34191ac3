package monitoring

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	// An entry of the slow log keeps so many arguments, and so many bytes of each.
	slowArgs, slowArgBytes = 32, 128
	// slowQueueNames is how many of a slow transaction's commands its entry names.
	slowQueueNames = 8
	// never is a threshold that no command reaches.
	never time.Duration = math.MaxInt64
)

type slowlog struct {
	threshold time.Duration
	entries   []slowEntry // oldest first
	nextID    int64
	// waiting holds the entries of blocked commands, which appear once these have their answer.
	waiting map[*engine.Session]slowEntry

	// ran counts the commands of the running transaction so far, and queue holds the first of them.
	ran   int
	queue [slowQueueNames]*engine.Command
}

type slowEntry struct {
	id         int64
	at         time.Time
	took       time.Duration
	args       []string
	addr, name string
}

func (m *Manager) setUpSlowlog() {
	const flags = room.Anytime | engine.Admin
	m.Engine.Register("server", []engine.Command{{Name: "slowlog", Arity: -2, Summary: "Tells which commands took long.", Subcommands: []engine.Command{
		{Name: "get", Arity: -2, Flags: flags, Run: m.slowlogGet,
			Syntax: "[count]", Summary: "Returns the latest slow commands and transactions: 10, or all for -1."},
		{Name: "len", Arity: 2, Flags: flags, Run: m.slowlogLen, Summary: "Counts the entries."},
		{Name: "reset", Arity: 2, Flags: flags, Run: m.slowlogReset, Summary: "Forgets the entries."},
	}}})
	m.slowlog.waiting = map[*engine.Session]slowEntry{}
	m.Engine.Observe(engine.Observer{CommandDone: m.timeCommand})
}

func (m *Manager) timeCommand(call *engine.Call) {
	l := &m.slowlog
	if call.Duration >= min(l.threshold, m.latency.threshold) && !isLoad(call.Session) {
		m.noteSlow(call)
	}
	switch call.Origin {
	case engine.FromClient:
		if call.Command.Flags&engine.AllowBusy == 0 { // any other may have come in the middle of a stalled transaction
			l.ran = 0
		}
	case engine.FromExec:
		if l.ran < len(l.queue) {
			l.queue[l.ran] = call.Command
		}
		l.ran++
	}
}

// thresholdOf turns a setting into a duration. A negative one is never reached.
func thresholdOf(count int, unit time.Duration) time.Duration {
	if count < 0 || time.Duration(count) > never/unit {
		return never
	}
	return time.Duration(count) * unit
}

func (m *Manager) noteSlow(call *engine.Call) {
	if call.Command.Flags&engine.Fast != 0 {
		m.NoteLatency("fast-command", call.Duration)
	} else {
		m.NoteLatency("command", call.Duration)
	}
	if call.Duration < m.slowlog.threshold {
		return
	}
	entry := slowEntry{
		at: m.Engine.Now(), took: call.Duration, args: abridge(access.Redact(call.Args)),
		addr: call.Session.Addr, name: shortened(call.Session.Name),
	}
	if call.Command.Name == "exec" {
		// A transaction of one command would only repeat that command's entry.
		if m.slowlog.ran < 2 {
			return
		}
		entry.args = append(entry.args, m.slowlog.describeQueue())
	}
	if earlier, waited := m.slowlog.waiting[call.Session]; waited {
		delete(m.slowlog.waiting, call.Session)
		m.addSlow(earlier)
	}
	if call.Session.Blocked() {
		m.slowlog.waiting[call.Session] = entry
	} else {
		m.addSlow(entry)
	}
}

func (l *slowlog) describeQueue() string {
	var names []string
	for _, cmd := range l.queue[:min(l.ran, len(l.queue))] {
		names = append(names, cmd.Name)
	}
	if l.ran > len(names) {
		names = append(names, "...")
	}
	return fmt.Sprintf("... (%d commands: %s)", l.ran, strings.Join(names, " "))
}

// abridge copies the start of a command.
func abridge(args [][]byte) []string {
	kept := args
	if len(args) > slowArgs {
		kept = args[:slowArgs-1]
	}
	words := make([]string, len(kept), len(kept)+1)
	for i, arg := range kept {
		words[i] = shortened(arg)
	}
	if len(kept) < len(args) {
		words = append(words, fmt.Sprintf("... (%d more arguments)", len(args)-len(kept)))
	}
	return words
}

func shortened[T string | []byte](text T) string {
	if len(text) <= slowArgBytes {
		return string(text)
	}
	return fmt.Sprintf("%s... (%d more bytes)", text[:slowArgBytes], len(text)-slowArgBytes)
}

func (m *Manager) addSlow(entry slowEntry) {
	l := &m.slowlog
	entry.id = l.nextID
	l.nextID++
	l.entries = append(l.entries, entry)
	if excess := len(l.entries) - m.Settings().SlowlogMaxLen; excess > 0 {
		clear(l.entries[:excess])
		l.entries = l.entries[excess:]
	}
}

// SettleSlowlog enters the blocked commands that have been answered.
func (m *Manager) SettleSlowlog() {
	for session, entry := range m.slowlog.waiting {
		if !session.Blocked() {
			delete(m.slowlog.waiting, session)
			m.addSlow(entry)
		}
	}
}

func (m *Manager) slowlogGet(call *engine.Call) (err error) {
	count := int64(10)
	if len(call.Args) > 3 {
		return call.SubcommandSyntaxError()
	} else if len(call.Args) == 3 {
		if count, err = call.Int(2); err != nil || count < -1 {
			return engine.Error("ERR count should be greater than or equal to -1")
		}
	}
	m.SettleSlowlog()
	entries, reply := m.slowlog.entries, call.Reply
	if 0 <= count && count < int64(len(entries)) {
		entries = entries[len(entries)-int(count):]
	}
	reply.Array(len(entries))
	for _, entry := range slices.Backward(entries) {
		reply.Array(6)
		reply.Int(entry.id)
		reply.Int(entry.at.Unix())
		reply.Int(entry.took.Microseconds())
		reply.Array(len(entry.args))
		for _, arg := range entry.args {
			reply.BulkString(arg)
		}
		reply.BulkString(entry.addr)
		reply.BulkString(entry.name)
	}
	return nil
}

func (m *Manager) slowlogLen(call *engine.Call) error {
	m.SettleSlowlog()
	call.Reply.Int(int64(len(m.slowlog.entries)))
	return nil
}

func (m *Manager) slowlogReset(call *engine.Call) error {
	m.SettleSlowlog()
	m.slowlog.entries = nil
	call.Reply.OK()
	return nil
}
