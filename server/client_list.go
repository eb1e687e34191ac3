package server

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/transport"
)

func (s *Server) clientListCommands() []engine.Command {
	const byType = "TYPE <NORMAL|MASTER|REPLICA|PUBSUB>"
	return []engine.Command{{Name: "client", Subcommands: []engine.Command{
		{Name: "info", Arity: 2, Flags: room.AboutSelf, Run: clientInfo,
			Summary: "Describes this connection as CLIENT LIST does."},
		{Name: "list", Arity: -2, Flags: room.Admin, Run: s.clientList,
			Syntax: "[" + byType + "|ID client-id [client-id ...]]", Summary: "Describes connections, one on each line."},
		{Name: "kill", Arity: -3, Flags: room.Admin, Run: s.clientKill,
			Syntax:  "[ip:port] [ID client-id] [" + byType + "] [USER username] [ADDR ip:port] [LADDR ip:port] [SKIPME <YES|NO>] [MAXAGE seconds]",
			Summary: "Closes the connection from one address, or all that pass every filter."},
	}}}
}

func (c *conn) flagLetters() string {
	tracks, broadcast, broken := c.listener.Tracking()
	_, unix := c.UnixSocket()
	return cmp.Or(strings.Join(room.NamesOfSet([]room.Flag{
		{Name: "O", Set: c.role == kindMonitor}, {Name: "S", Set: c.role == kindReplica}, {Name: "M", Set: c.role == kindMaster}, {Name: "P", Set: c.listener.Subscribed()},
		{Name: "x", Set: c.txn.Open()}, {Name: "b", Set: c.session.Blocked()},
		{Name: "t", Set: tracks}, {Name: "R", Set: broken}, {Name: "B", Set: broadcast},
		{Name: "d", Set: c.txn.Conflicted()}, {Name: "c", Set: c.ending == transport.Finish}, {Name: "U", Set: unix},
		{Name: "e", Set: c.labels.noEvict}, {Name: "T", Set: c.session.NoTouch},
	}), ""), "N")
}

// localAddr is the server's end of the connection as Redis shows it.
func (c *conn) localAddr() string { return peerName(c.local, c.local) }

// describe returns the connection's line in CLIENT LIST. Libraries parse it, so it has all of
// Redis's fields; those about Redis's own buffers are 0.
func (c *conn) describe(to *conn) string {
	channels, patterns, shards := c.listener.Subscriptions()
	queued, unread, unsent, events, command := -1, c.unread, c.pendingOutput(), "r", "NULL"
	if c.txn.Open() {
		queued = c.txn.Queued()
	}
	if c == to && c.call.Args != nil {
		unread = len(c.input.data) // only its own goroutine may look, and a debugged script runs on another
	}
	if c.Unsent() > 0 {
		events = "rw"
	}
	if c.call.Command != nil {
		command = c.call.Command.Name
	}
	return fmt.Sprintf("id=%d addr=%s laddr=%s fd=-1 name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d "+
		"qbuf=%d qbuf-free=0 argv-mem=0 multi-mem=%d rbs=0 rbp=0 obl=0 oll=0 omem=%d tot-mem=%d "+
		"events=%s cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s",
		c.session.ID, c.session.Addr, c.localAddr(), c.session.Name, c.age(), c.idleTime()/time.Second, c.flagLetters(), c.session.DB,
		channels, patterns, shards, queued,
		unread, c.txn.Size(), unsent, c.memory(),
		events, command, c.login.User().Name(), c.listener.Redirection(), c.protocol(), c.labels.libName, c.labels.libVersion)
}

// age is in whole seconds.
func (c *conn) age() int64 { return int64((c.server.engine.Uptime() - c.opened) / time.Second) }

func (c *conn) idleTime() time.Duration {
	if c.replying {
		return 0
	}
	return c.server.engine.Uptime() - c.lastActive
}

func clientInfo(call *engine.Call) error {
	c := connOf(call.Session)
	call.Reply.Verbatim("txt", c.describe(c)+"\n")
	return nil
}

func (s *Server) clientList(call *engine.Call) error {
	listed, err := s.clientsToList(call)
	if err != nil {
		return err
	}
	var lines strings.Builder
	for _, c := range listed {
		lines.WriteString(c.describe(connOf(call.Session)) + "\n")
	}
	call.Reply.Verbatim("txt", lines.String())
	return nil
}

func (s *Server) clientsToList(call *engine.Call) (listed []*conn, err error) {
	switch {
	case len(call.Args) == 2:
		return s.clientsThat(), nil
	case len(call.Args) == 4 && call.Is(2, "type"):
		filter, err := typeFilter(call.Args[3])
		if err != nil {
			return nil, err
		}
		return s.clientsThat(filter), nil
	case len(call.Args) < 4 || !call.Is(2, "id"):
		return nil, engine.ErrSyntax
	}
	for i := 3; i < len(call.Args); i++ {
		id, err := call.Int(i)
		if err != nil {
			return nil, engine.Error("ERR Invalid client ID")
		}
		if c := s.conns[id]; c != nil {
			listed = append(listed, c)
		}
	}
	return listed, nil
}

type clientFilter func(*conn) bool

// clientsThat returns the connections that pass every filter, oldest first.
func (s *Server) clientsThat(filters ...clientFilter) (passed []*conn) {
	for _, id := range slices.Sorted(maps.Keys(s.conns)) {
		if c := s.conns[id]; !slices.ContainsFunc(filters, func(passes clientFilter) bool { return !passes(c) }) {
			passed = append(passed, c)
		}
	}
	return passed
}

func typeFilter(name []byte) (clientFilter, error) {
	kinds := map[string][]clientKind{
		"normal": {kindNormal, kindMonitor}, "pubsub": {kindPubSub}, "replica": {kindReplica}, "slave": {kindReplica}, "master": {kindMaster},
	}[strings.ToLower(string(name))]
	if kinds == nil {
		return nil, engine.Error("ERR Unknown client type '" + string(name) + "'")
	}
	return func(c *conn) bool { return slices.Contains(kinds, c.kind()) }, nil
}

func addrFilter(addr []byte) clientFilter {
	return func(c *conn) bool { return c.session.Addr == string(addr) }
}

// killFilter reads the filter that argument i names and the next gives a value.
func (s *Server) killFilter(call *engine.Call, i int) (clientFilter, error) {
	switch value := call.Args[i+1]; {
	case call.Is(i, "id"):
		id, err := call.Int(i + 1)
		if err != nil || id < 1 {
			return nil, engine.Error("ERR client-id should be greater than 0")
		}
		return func(c *conn) bool { return c.session.ID == id }, nil
	case call.Is(i, "maxage"):
		age, err := call.Int(i + 1)
		if err != nil {
			return nil, engine.Error("ERR maxage is not an integer or out of range")
		} else if age < 1 {
			return nil, engine.Error("ERR maxage should be greater than 0")
		}
		return func(c *conn) bool { return c.age() >= age }, nil
	case call.Is(i, "type"):
		return typeFilter(value)
	case call.Is(i, "addr"):
		return addrFilter(value), nil
	case call.Is(i, "laddr"):
		return func(c *conn) bool { return c.localAddr() == string(value) }, nil
	case call.Is(i, "user"):
		user := s.access.Find(string(value))
		if user == nil {
			return nil, engine.Error("ERR No such user '" + string(value) + "'")
		}
		return func(c *conn) bool { return c.login.User() == user }, nil
	case call.Is(i, "skipme") && (call.Is(i+1, "yes") || call.Is(i+1, "no")):
		skip := call.Is(i+1, "yes")
		return func(c *conn) bool { return !skip || &c.session != call.Session }, nil
	}
	return nil, engine.ErrSyntax
}

func (s *Server) clientKill(call *engine.Call) error {
	self := connOf(call.Session)
	if len(call.Args) == 3 {
		if self.kill(s.clientsThat(addrFilter(call.Args[2]))) == 0 {
			return engine.Error("ERR No such client")
		}
		call.Reply.OK()
		return nil
	}
	// A filter that is given again replaces the earlier one.
	filters := map[string]clientFilter{"skipme": func(c *conn) bool { return c != self }}
	for i := 2; i < len(call.Args); i += 2 {
		if i+1 == len(call.Args) {
			return engine.ErrSyntax
		}
		filter, err := s.killFilter(call, i)
		if err != nil {
			return err
		}
		filters[strings.ToLower(string(call.Args[i]))] = filter
	}
	call.Reply.Int(int64(self.kill(s.clientsThat(slices.Collect(maps.Values(filters))...))))
	return nil
}

// kill closes the victims and counts them. If c is among them, it gets its reply first.
func (c *conn) kill(victims []*conn) int {
	for _, victim := range victims {
		if victim == c {
			c.ending = max(c.ending, transport.Finish)
		} else {
			victim.Drop()
			victim.listener.UnsubscribeAll()
		}
	}
	return len(victims)
}
