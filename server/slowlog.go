package server

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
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

func (s *Server) setUpSlowlog() {
	const flags = anytime | engine.Admin
	s.engine.Register("server", []engine.Command{{Name: "slowlog", Arity: -2, Summary: "Tells which commands took long.", Subcommands: []engine.Command{
		{Name: "get", Arity: -2, Flags: flags, Run: s.slowlogGet,
			Syntax: "[count]", Summary: "Returns the latest slow commands and transactions: 10, or all for -1."},
		{Name: "len", Arity: 2, Flags: flags, Run: s.slowlogLen, Summary: "Counts the entries."},
		{Name: "reset", Arity: 2, Flags: flags, Run: s.slowlogReset, Summary: "Forgets the entries."},
	}}})
	s.slowlog.waiting = map[*engine.Session]slowEntry{}
	s.engine.Observe(engine.Observer{CommandDone: s.timeCommand})
}

func (s *Server) timeCommand(call *engine.Call) {
	l := &s.slowlog
	if call.Duration >= min(l.threshold, s.latency.threshold) && !isLoad(call.Session) {
		s.noteSlow(call)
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

func (s *Server) noteSlow(call *engine.Call) {
	if call.Command.Flags&engine.Fast != 0 {
		s.noteLatency("fast-command", call.Duration)
	} else {
		s.noteLatency("command", call.Duration)
	}
	if call.Duration < s.slowlog.threshold {
		return
	}
	entry := slowEntry{
		at: s.engine.Now(), took: call.Duration, args: abridge(redact(call.Args)),
		addr: call.Session.Addr, name: shortened(call.Session.Name),
	}
	if call.Command.Name == "exec" {
		// A transaction of one command would only repeat that command's entry.
		if s.slowlog.ran < 2 {
			return
		}
		entry.args = append(entry.args, s.slowlog.describeQueue())
	}
	if earlier, waited := s.slowlog.waiting[call.Session]; waited {
		delete(s.slowlog.waiting, call.Session)
		s.logSlow(earlier)
	}
	if call.Session.Blocked() {
		s.slowlog.waiting[call.Session] = entry
	} else {
		s.logSlow(entry)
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

func (s *Server) logSlow(entry slowEntry) {
	l := &s.slowlog
	entry.id = l.nextID
	l.nextID++
	l.entries = append(l.entries, entry)
	if excess := len(l.entries) - s.settings.Load().SlowlogMaxLen; excess > 0 {
		clear(l.entries[:excess])
		l.entries = l.entries[excess:]
	}
}

// settleSlowlog logs the blocked commands that have been answered.
func (s *Server) settleSlowlog() {
	for session, entry := range s.slowlog.waiting {
		if !session.Blocked() {
			delete(s.slowlog.waiting, session)
			s.logSlow(entry)
		}
	}
}

func (s *Server) slowlogGet(call *engine.Call) (err error) {
	count := int64(10)
	if len(call.Args) > 3 {
		return call.SubcommandSyntaxError()
	} else if len(call.Args) == 3 {
		if count, err = call.Int(2); err != nil || count < -1 {
			return engine.Error("ERR count should be greater than or equal to -1")
		}
	}
	s.settleSlowlog()
	entries, reply := s.slowlog.entries, call.Reply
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

func (s *Server) slowlogLen(call *engine.Call) error {
	s.settleSlowlog()
	call.Reply.Int(int64(len(s.slowlog.entries)))
	return nil
}

func (s *Server) slowlogReset(call *engine.Call) error {
	s.settleSlowlog()
	s.slowlog.entries = nil
	call.Reply.OK()
	return nil
}
