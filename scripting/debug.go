package scripting

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/debugger"
)

const (
	errDebugRefused engine.Error = "ERR The script was not run, because the SCRIPT DEBUG before it was refused"
	errDebugInMulti engine.Error = "ERR A script can't be debugged inside a transaction"
)

// A Debugger serves the clients that have sent SCRIPT DEBUG. Each script that it
// debugs runs on a goroutine of its own, while its client is blocked or thinks.
type Debugger struct {
	// MaxSessions bounds the scripts that are being debugged at a time.
	MaxSessions int
	// MemoryLimit bounds each of a session's Lua values, its copies of keys, and one reply.
	MemoryLimit int64
	// Timeout is how long a session waits for a command, and how long a sync session may be stopped in all.
	Timeout time.Duration
	// HangUp closes a client's connection once its replies have left.
	HangUp func(*engine.Session)

	m       *Manager
	clients map[*engine.Session]*debugClient
	live    int
	// holding is the run of the sync session that holds the server, if one does.
	holding *run

	running    sync.WaitGroup
	dismissals atomic.Int64
}

type debugMode uint8

const (
	debugPrivate debugMode = iota
	debugSync
	// debugRefused follows a SCRIPT DEBUG that the gate has refused. redis-cli
	// ignores that reply, and its user believes that the next script changes nothing.
	debugRefused
)

type debugClient struct {
	mode    debugMode
	session *debugSession // nil until a script has come
}

func (d *Debugger) setMode(c *engine.Call) error {
	switch {
	case c.Is(2, "no"):
		delete(d.clients, c.Session)
	case c.Is(2, "yes"):
		d.clients[c.Session] = &debugClient{mode: debugPrivate}
	case c.Is(2, "sync"):
		d.clients[c.Session] = &debugClient{mode: debugSync}
	default:
		return engine.Error("ERR Use SCRIPT DEBUG YES/SYNC/NO")
	}
	c.Reply.OK()
	return nil
}

func (d *Debugger) concerns(client *engine.Session) bool {
	return len(d.clients) > 0 && d.clients[client] != nil
}

// Refused must be told of each client's command that the gate refuses.
func (d *Debugger) Refused(c *engine.Call) {
	if c.Command != nil && c.Command.Name == "script|debug" && len(c.Args) == 3 && (c.Is(2, "yes") || c.Is(2, "sync")) {
		d.clients[c.Session] = &debugClient{mode: debugRefused}
	}
}

// Takes must be offered each of a client's requests, and reports whether it was a command for the client's debugging session.
func (d *Debugger) Takes(client *engine.Session, args [][]byte) bool {
	return len(d.clients) > 0 && d.take(client, args)
}

func (d *Debugger) take(client *engine.Session, args [][]byte) bool {
	const maxCommand = 1 << 20
	c := d.clients[client]
	if c == nil || c.session == nil {
		return false
	}
	size := 0
	for _, arg := range args {
		size += len(arg) + 1
	}
	if size > maxCommand {
		writeLines(client.Reply, []string{"<error> The command is longer than 1 MiB."})
		return true
	}
	for _, arg := range args {
		c.session.command = append(c.session.command, string(arg))
	}
	c.session.keepWaiting()
	return true
}

// Forget ends a client's debugging, as when it has gone. It reports whether
// a script is still running for the client, who must then keep its permissions.
func (d *Debugger) Forget(client *engine.Session) (running bool) {
	c := d.clients[client]
	delete(d.clients, client)
	if c == nil || c.session == nil || c.session.ended {
		return false
	}
	c.session.gone.Store(true)
	c.session.wake()
	return true
}

// Dismiss treats the sessions as if their clients had gone: a private one ends, and a sync one runs to its end. It needs no lock.
func (d *Debugger) Dismiss() { d.dismissals.Add(1) }

// Wait returns when all sessions have ended. It is called without the executor, once no client is left.
func (d *Debugger) Wait() { d.running.Wait() }

// obstacle returns why a client's script can be neither debugged nor run.
func (d *Debugger) obstacle(c *engine.Call) error {
	if d.clients[c.Session].mode == debugRefused {
		delete(d.clients, c.Session)
		return errDebugRefused
	}
	if !c.MayBlock() {
		return errDebugInMulti
	}
	return nil
}

func (d *Debugger) refuseSHA(c *engine.Call) error {
	if err := d.obstacle(c); err != nil {
		return err
	}
	return engine.Error("ERR Please use EVAL instead of EVALSHA for debugging")
}

// startFunction debugs an FCALL. That shows the library's source and runs any Lua, so the user must be allowed both.
func (d *Debugger) startFunction(c *engine.Call, keys int, f *function) error {
	if err := d.obstacle(c); err != nil {
		return err
	}
	for _, command := range []string{"function list", strings.Replace(c.Command.Name, "fcall", "eval", 1) + " code 0"} {
		if err := d.permits(c.Session, bytes.Fields([]byte(command))); err != nil {
			return err
		}
	}
	for _, lib := range d.m.functions.libraries {
		if lib.functions[f.name] == f {
			d.launch(c, debugTarget{source: lib.source, function: f.name, keys: keys})
		}
	}
	return nil
}

func (d *Debugger) permits(client *engine.Session, args [][]byte) error {
	command := d.m.engine.Lookup(args)
	if command == nil {
		return fmt.Errorf("debugging a function needs the command %s, which has been renamed", bytes.ToUpper(args[0]))
	}
	return d.m.engine.Authorize(&engine.Call{Args: args, Command: command, Session: client})
}

// startScript debugs an EVAL. Since redis-cli debugs nothing else, its source
// may be a library, and then the first argument after the keys names the function.
func (d *Debugger) startScript(c *engine.Call, keys int) error {
	if err := d.obstacle(c); err != nil {
		return err
	}
	d.launch(c, debugTarget{source: string(c.Args[1]), keys: keys})
	return nil
}

func (d *Debugger) launch(c *engine.Call, target debugTarget) {
	client := d.clients[c.Session]
	s := d.newSession(c, target, client.mode == debugSync)
	client.session = s
	s.keepWaiting()
	if d.live >= d.MaxSessions {
		s.result.Error(fmt.Sprintf("ERR lua-debug-max-sessions allows no more than %d debugging sessions at a time", d.MaxSessions))
		s.finish()
		return
	}
	d.live++
	d.m.engine.Logger().Info("Debugging a script", "client", c.Session.Addr, "sync", s.sync)
	d.running.Go(func() {
		s.run()
		d.m.engine.Lock()
		defer d.m.engine.Unlock()
		d.live--
		s.finish()
	})
}

// A debugSession is one script being debugged. This file has its dealings with the client.
type debugSession struct {
	debugRun
	d      *Debugger
	client *engine.Session
	// dismissals is the Debugger's count at the start.
	dismissals int64
	gone       atomic.Bool
	nudge      chan struct{}

	// These need the executor. awaited is set while the client is blocked for the session's sake.
	command        []string
	awaited, ended bool
}

// keepWaiting blocks the client until the script stops again.
func (s *debugSession) keepWaiting() {
	s.awaited = true
	s.engine.Block(s.client, 0, func(engine.Sink) {}, func() {
		if s.awaited { // by CLIENT UNBLOCK or CLIENT KILL, and the two sides are now out of step
			s.awaited = false
			s.gone.Store(true)
			s.d.HangUp(s.client)
		}
	})
	s.wake()
}

func (s *debugSession) wake() {
	select {
	case s.nudge <- struct{}{}:
	default:
	}
}

func (s *debugSession) answer(reply func(engine.Sink)) {
	switch {
	case s.gone.Load():
	case s.awaited:
		s.awaited = false
		s.engine.Unblock(s.client, reply)
	default:
		reply(s.client.Reply)
		s.client.Client.Wake()
	}
}

func writeLines(out engine.Sink, lines []string) {
	oneLine := strings.NewReplacer("\r", " ", "\n", " ")
	out.Array(len(lines))
	for _, line := range lines {
		out.Status(oneLine.Replace(line))
	}
}

// finish sends the last output and the script's reply, and closes the connection as Redis does.
func (s *debugSession) finish() {
	s.ended = true
	s.client.Effects += s.session.Effects
	s.answer(func(out engine.Sink) {
		writeLines(out, s.console.End())
		s.result.Replay(out)
		s.d.HangUp(s.client)
	})
}

// dismissed reports whether the session is to do without its user. It needs no lock.
func (s *debugSession) dismissed() bool {
	return s.gone.Load() || s.d.dismissals.Load() != s.dismissals
}

// ask is the console's way to the user. It gives nil if there will be no command.
func (s *debugSession) ask(output []string) (command []string) {
	const poll = 20 * time.Millisecond
	if !s.sync {
		s.engine.Lock()
		defer s.engine.Unlock()
		s.deadline = time.Now().Add(s.timeout)
	}
	s.answer(func(out engine.Sink) { writeLines(out, output) })
	for s.command == nil && !s.dismissed() && time.Now().Before(s.deadline) {
		s.engine.Unlock()
		select {
		case <-s.nudge:
		case <-time.After(poll):
		}
		s.engine.Lock()
		s.checkAtStop()
	}
	s.resumed, s.overdue = time.Now(), time.Time{}
	if s.dismissed() || !time.Now().Before(s.deadline) {
		s.abandon()
		return nil
	}
	command, s.command = s.command, nil
	return command
}

func (d *Debugger) newSession(c *engine.Call, target debugTarget, sync bool) *debugSession {
	s := &debugSession{d: d, client: c.Session, dismissals: d.dismissals.Load(), nudge: make(chan struct{}, 1)}
	s.setUp(d, c, target, sync)
	s.console = debugger.New(target.source, s.ask)
	return s
}
