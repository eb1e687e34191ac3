package access

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

const errNoACLFile engine.Error = "ERR This Redis instance is not configured to use an ACL file. " +
	"You may want to specify users via the ACL SETUSER command and then issue a CONFIG REWRITE " +
	"(assuming you have a Redis configuration file set) in order to store users in the Redis configuration."

func (m *Manager) aclCommands() []engine.Command {
	return []engine.Command{{Name: "acl", Arity: -2, Summary: "Manages users and their permissions.", Subcommands: []engine.Command{
		{Name: "setuser", Arity: -3, Flags: room.Admin, Run: m.aclSetUser,
			Syntax: "username [rule [rule ...]]", Summary: "Creates or changes a user: by all of the rules, or none."},
		{Name: "getuser", Arity: 3, Flags: room.Admin, Run: m.aclGetUser,
			Syntax: "username", Summary: "Describes a user."},
		{Name: "deluser", Arity: -3, Flags: room.Admin, Run: m.aclDelUser,
			Syntax: "username [username ...]", Summary: "Deletes users and closes their connections."},
		{Name: "list", Arity: 2, Flags: room.Admin, Run: m.aclList,
			Summary: "Returns each user as a line of an ACL file."},
		{Name: "users", Arity: 2, Flags: room.Admin, Run: m.aclUsers,
			Summary: "Returns the names of all users."},
		{Name: "whoami", Arity: 2, Flags: room.AboutSelf, Run: aclWhoAmI,
			Summary: "Returns the name of the connection's user."},
		{Name: "cat", Arity: -2, Flags: room.AboutSelf, Run: m.aclCat,
			Syntax: "[category]", Summary: "Lists the categories, or the commands in one."},
		{Name: "genpass", Arity: -2, Flags: room.AboutSelf, Run: aclGenPass,
			Syntax: "[bits]", Summary: "Returns a random password, of 256 bits unless told otherwise."},
		{Name: "dryrun", Arity: -4, Flags: room.Admin, Run: m.aclDryRun,
			Syntax: "username command [arg [arg ...]]", Summary: "Says whether a user may run a command, without running it."},
		{Name: "log", Arity: -2, Flags: room.Admin, Run: m.aclLog,
			Syntax: "[count|RESET]", Summary: "Returns the latest refusals and failed logins, or forgets them."},
		{Name: "load", Arity: 2, Flags: room.Admin, Run: m.aclLoad,
			Summary: "Replaces all users by those in the ACL file."},
		{Name: "save", Arity: 2, Flags: room.Admin, Run: m.aclSave,
			Summary: "Writes all users to the ACL file."},
	}}}
}

func (m *Manager) aclSetUser(call *engine.Call) error {
	var rules []string
	for _, rule := range call.Args[3:] {
		rules = append(rules, string(rule))
	}
	if err := m.users.Set(string(call.Args[2]), rules); err != nil {
		return err
	}
	m.usersChanged(call.Session)
	call.Reply.OK()
	return nil
}

func (m *Manager) aclGetUser(call *engine.Call) error {
	u, reply := m.users.Find(string(call.Args[2])), call.Reply
	if u == nil {
		reply.Null()
		return nil
	}
	reply.Map(6)
	reply.BulkString("flags")
	room.ReplyAll(reply, reply.Set, u.Flags())
	reply.BulkString("passwords")
	room.ReplyAll(reply, reply.Array, u.Hashes())
	selectors := u.Permissions()
	replyPermissions(reply, selectors[0])
	reply.BulkString("selectors")
	reply.Array(len(selectors) - 1)
	for _, selector := range selectors[1:] {
		reply.Map(3)
		replyPermissions(reply, selector)
	}
	return nil
}

func replyPermissions(reply engine.Sink, p Permissions) {
	room.ReplyField(reply, "commands", strings.Join(p.Commands, " "))
	room.ReplyField(reply, "keys", strings.Join(p.Keys, " "))
	room.ReplyField(reply, "channels", strings.Join(p.Channels, " "))
}

func (m *Manager) aclDelUser(call *engine.Call) error {
	names := call.Args[2:]
	if slices.ContainsFunc(names, func(name []byte) bool { return string(name) == DefaultName }) {
		return engine.Error("ERR The 'default' user cannot be removed")
	}
	var deleted int64
	for _, name := range names {
		if m.users.Delete(string(name)) {
			deleted++
		}
	}
	m.usersChanged(call.Session)
	call.Reply.Int(deleted)
	return nil
}

func (m *Manager) aclList(call *engine.Call) error {
	room.ReplyAll(call.Reply, call.Reply.Array, m.users.Lines())
	return nil
}

func (m *Manager) aclUsers(call *engine.Call) error {
	users := m.users.Users()
	call.Reply.Array(len(users))
	for _, u := range users {
		call.Reply.BulkString(u.Name())
	}
	return nil
}

func aclWhoAmI(call *engine.Call) error {
	call.Reply.BulkString(clientOf(call).Login().user.Name())
	return nil
}

func (m *Manager) aclCat(call *engine.Call) error {
	names := Categories()
	if len(call.Args) > 3 {
		return call.SubcommandSyntaxError()
	} else if len(call.Args) == 3 {
		category := strings.ToLower(string(call.Args[2]))
		if !slices.Contains(names, category) {
			return engine.Error(fmt.Sprintf("ERR Unknown category '%.128s'", call.Args[2]))
		}
		names = m.users.CommandsIn(category)
	}
	room.ReplyAll(call.Reply, call.Reply.Array, names)
	return nil
}

// optionalCount returns the number that is a subcommand's only argument, or fallback without one.
func optionalCount(call *engine.Call, fallback int64) (int64, error) {
	switch len(call.Args) {
	case 2:
		return fallback, nil
	case 3:
		return call.Int(2)
	}
	return 0, call.SubcommandSyntaxError()
}

func aclGenPass(call *engine.Call) error {
	bits, err := optionalCount(call, 256)
	if err != nil {
		return err
	}
	if bits < 1 || bits > 4096 {
		return engine.Error("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to 4096")
	}
	random := make([]byte, (bits+7)/8)
	rand.Read(random)
	call.Reply.BulkString(hex.EncodeToString(random)[:(bits+3)/4])
	return nil
}

func (m *Manager) aclDryRun(call *engine.Call) error {
	u, args := m.users.Find(string(call.Args[2])), call.Args[3:]
	cmd := m.Engine.Resolve(args)
	if cmd != nil { // Redact knows it by its real name
		name, _, _ := strings.Cut(cmd.Name, "|")
		args[0] = []byte(name)
	}
	switch {
	case u == nil:
		return engine.Error("ERR User '" + string(call.Args[2]) + "' not found")
	case cmd == nil:
		return engine.Error("ERR Command '" + string(args[0]) + "' not found")
	case !cmd.Accepts(len(args)):
		return cmd.ArityError()
	}
	denial, verb := u.Check(cmd, args), "access"
	switch denial.Reason {
	case Allowed:
		call.Reply.OK()
		return nil
	case Command:
		verb = "run"
	}
	call.Reply.BulkString(fmt.Sprintf("This user has no permissions to %s the '%s' %s", verb, denial.Object, denial.Reason))
	return nil
}

func (m *Manager) aclLog(call *engine.Call) error {
	reply := call.Reply
	if len(call.Args) == 3 && call.Is(2, "reset") {
		m.denials.entries = nil
		reply.OK()
		return nil
	}
	count, err := optionalCount(call, 10)
	if err != nil {
		return err
	}
	entries := m.denials.Newest(count)
	reply.Array(len(entries))
	for _, entry := range entries {
		reply.Map(10)
		reply.BulkString("count")
		reply.Int(entry.Count)
		room.ReplyField(reply, "reason", entry.Reason.String())
		room.ReplyField(reply, "context", entry.Context)
		room.ReplyField(reply, "object", entry.Object)
		room.ReplyField(reply, "username", entry.Username)
		reply.BulkString("age-seconds")
		reply.Double(float64(m.Engine.Now().Sub(entry.At).Milliseconds()) / 1000)
		room.ReplyField(reply, "client-info", entry.Client)
		reply.BulkString("entry-id")
		reply.Int(entry.ID)
		reply.BulkString("timestamp-created")
		reply.Int(entry.Created.UnixMilli())
		reply.BulkString("timestamp-last-updated")
		reply.Int(entry.At.UnixMilli())
	}
	return nil
}

func (m *Manager) aclLoad(call *engine.Call) error {
	settings := m.Settings()
	if settings.ACLFile == "" {
		return errNoACLFile
	}
	if err := m.loadUsers(settings); err != nil {
		return fmt.Errorf("%w. The users are unchanged", err)
	}
	m.usersChanged(call.Session)
	call.Reply.OK()
	return nil
}

func (m *Manager) aclSave(call *engine.Call) error {
	settings := m.Settings()
	if settings.ACLFile == "" {
		return errNoACLFile
	}
	if err := config.ReplaceFile(settings.Path(settings.ACLFile), strings.Join(m.users.Lines(), "\n")+"\n"); err != nil {
		m.Logger.Warn("ACL SAVE failed", "error", err)
		return engine.Error("ERR There was an error trying to save the ACLs. Please check the server logs for more information")
	}
	call.Reply.OK()
	return nil
}
