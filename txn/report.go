package txn

import (
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// defaultRows is how many rows a report has when no count is given.
const defaultRows = 10

func (m *Manager) reportCommands() []engine.Command {
	const flags = engine.NoScript | engine.Loading | engine.Stale
	return []engine.Command{{Name: "txn", Arity: -2, Summary: "Explains aborted and half-done transactions.", Subcommands: []engine.Command{
		{Name: "why", Arity: 2, Flags: flags | engine.Fast, Run: m.why,
			Summary: "Tells why this connection's last EXEC didn't run, or returns nil if it did."},
		{Name: "conflicts", Arity: -2, Flags: flags, Run: m.listConflicts,
			Syntax: "[count]", Summary: "Lists the keys that abort the most transactions."},
		{Name: "partial", Arity: -2, Flags: flags, Run: m.listPartials,
			Syntax: "[count]", Summary: "Lists the newest transactions and scripts that both wrote and failed."},
		{Name: "reset", Arity: 2, Flags: flags | engine.Admin, Run: m.resetReports,
			Summary: "Clears the conflicts, the partial units and the totals of INFO transactions."},
	}}}
}

// fields writes a report's named values. What doesn't apply is null, so every row has the same names.
type fields struct{ engine.Sink }

func (f fields) name(name string) engine.Sink {
	f.BulkString(name)
	return f.Sink
}

func (f fields) text(name, value string) {
	if value == "" {
		f.name(name).Null()
	} else {
		f.name(name).BulkString(value)
	}
}

func (f fields) positive(name string, n int64) {
	if n <= 0 {
		f.name(name).Null()
	} else {
		f.name(name).Int(n)
	}
}

func (f fields) client(c client) {
	f.positive("client-id", c.id)
	f.text("client-addr", c.addr)
	f.text("client-name", c.name)
}

// shownScript returns a script's SHA or a function's name, unless the host keeps it from the call's user.
func (m *Manager) shownScript(c *engine.Call, name string) string {
	if host, guards := m.host.(scriptGuard); guards && !host.MayName(c, name) {
		return ""
	}
	return name
}

func (m *Manager) why(c *engine.Call) error {
	a, f := &m.host.State(c.Session).lastAbort, fields{c.Reply}
	if a.cause == "" {
		f.Null()
		return nil
	}
	f.Map(10)
	f.text("cause", string(a.cause))
	if a.cause == causeRefusal || !m.host.MayRead(c.Session, a.key) {
		f.name("key").Null()
		f.name("db").Null()
	} else {
		f.name("key").BulkString(a.key)
		f.name("db").Int(int64(a.db))
	}
	f.text("command", a.command)
	f.text("script", m.shownScript(c, a.script))
	f.text("error", a.refusal)
	f.client(a.by)
	f.name("time-ms").Int(a.at.UnixMilli())
	return nil
}

// rowLimit reads a report's optional count.
func rowLimit(c *engine.Call) (int64, error) {
	if len(c.Args) == 2 {
		return defaultRows, nil
	}
	if len(c.Args) > 3 {
		return 0, c.Command.ArityError()
	}
	limit, err := c.Int(2)
	if err == nil && limit < 0 {
		err = engine.Error("ERR value is out of range, must be positive")
	}
	return limit, err
}

func (m *Manager) listConflicts(c *engine.Call) error {
	limit, err := rowLimit(c)
	if err != nil {
		return err
	}
	rows := slices.DeleteFunc(m.conflicts.ranked(), func(row conflictCount) bool { return !m.host.MayRead(c.Session, row.key) })
	rows = rows[:min(limit, int64(len(rows)))]
	f := fields{c.Reply}
	f.Array(len(rows))
	for _, row := range rows {
		f.Map(5)
		f.name("key").BulkString(row.key)
		f.name("db").Int(int64(row.db))
		f.name("aborts").Int(row.aborts)
		f.text("last-command", row.lastCommand)
		f.text("last-script", m.shownScript(c, row.lastScript))
	}
	return nil
}

func (m *Manager) listPartials(c *engine.Call) error {
	limit, err := rowLimit(c)
	if err != nil {
		return err
	}
	rows := m.partials.newest
	rows = rows[len(rows)-int(min(limit, int64(len(rows)))):]
	c.Reply.Array(len(rows))
	for _, p := range slices.Backward(rows) {
		m.writePartial(c, p)
	}
	return nil
}

func (m *Manager) writePartial(c *engine.Call, p partial) {
	keys := slices.DeleteFunc(slices.Clone(p.keys), func(k dbKey) bool { return !m.host.MayRead(c.Session, k.key) })
	p.moreKeys = p.moreKeys || len(keys) < len(p.keys)
	if p.by.id != c.Session.ID && !m.host.ReadsAllKeys(c) {
		p.failure = "" // an error may quote any key or value, not only those written
		if name, _, _ := strings.Cut(p.command, "|"); m.engine.Lookup([][]byte{[]byte(name)}) == nil {
			p.command = "" // it is whatever text a script gave for one
		}
		if len(keys) == 0 {
			p.by = client{} // the unit is none of this user's concern
		}
	}
	kind := "script"
	if p.position > 0 {
		kind = "transaction"
	}
	f := fields{c.Reply}
	f.Map(13)
	f.name("time-ms").Int(p.at.UnixMilli())
	f.text("kind", kind)
	f.client(p.by)
	f.positive("position", int64(p.position))
	f.text("script", m.shownScript(c, p.script))
	f.positive("line", int64(p.line))
	f.text("command", p.command)
	f.text("error", p.failure)
	f.name("keys").Array(len(keys))
	for _, k := range keys {
		f.BulkString(k.key)
	}
	f.name("dbs").Array(len(keys))
	for _, k := range keys {
		f.Int(int64(k.db))
	}
	f.name("more-keys").Flag(p.moreKeys)
}

func (m *Manager) resetReports(c *engine.Call) error {
	m.conflicts, m.partials.newest, m.totals = conflictCounts{}, nil, totals{}
	c.Reply.OK()
	return nil
}
