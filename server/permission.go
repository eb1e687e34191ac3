package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/acl"
)

// restrictedUser returns the user whose rules bind a session, or nil if none do. What
// a log or a primary repeats was allowed when it first ran.
func restrictedUser(s *engine.Session) *acl.User {
	if c, connected := s.Client.(*conn); connected && !s.Replays && !c.user.Unrestricted() {
		return c.user
	}
	return nil
}

func isGuest(s *engine.Session) bool {
	c, connected := s.Client.(*conn)
	return connected && c.isGuest()
}

// permit refuses a call that its user may not make, and notes that in ACL LOG.
func (s *Server) permit(call *engine.Call) error {
	u := restrictedUser(call.Session)
	if u == nil {
		return nil
	}
	denial := u.Check(call.Command, call.Args)
	if denial.Reason == acl.Allowed {
		return nil
	}
	s.logDenial(call, u.Name(), denial)
	return refusalOf(call, denial.Reason)
}

// authorize judges a queued command at EXEC, and a blocked one before it is served. From a
// script it only answers redis.acl_check_cmd, which tries nothing and so leaves no entry in ACL LOG.
func (s *Server) authorize(call *engine.Call) error {
	if call.Origin != engine.FromScript {
		return s.permit(call)
	}
	if u := restrictedUser(call.Session); u != nil {
		if denial := u.Check(call.Command, call.Args); denial.Reason != acl.Allowed {
			return refusalOf(call, denial.Reason)
		}
	}
	return nil
}

func readsAllKeys(call *engine.Call) bool {
	u := restrictedUser(call.Session)
	return u == nil || u.ReadsAllKeys(call.Command, call.Args)
}

// userOf names the user whose rules bind a call, if any, and tells whether they keep some keys from it.
func userOf(call *engine.Call) (name string, confined bool) {
	if u := restrictedUser(call.Session); u != nil {
		return u.Name(), !u.ReadsAllKeys(call.Command, call.Args)
	}
	return "", false
}

// MayRead implements tracking.Client.
func (c *conn) MayRead(key string) bool { return c.user.Unrestricted() || c.user.MayRead(key) }

func (txnHost) ReadsAllKeys(call *engine.Call) bool { return readsAllKeys(call) }

func (txnHost) MayName(call *engine.Call, script string) bool {
	return connOf(call.Session).server.scripts.MayName(call, script)
}

func (txnHost) MayRead(s *engine.Session, key string) bool { return connOf(s).MayRead(key) }

// refusalOf words a denial as Redis does for the place that the call comes from.
func refusalOf(call *engine.Call, reason acl.Reason) engine.Error {
	type wording [acl.Auth]engine.Error
	switch call.Origin {
	case engine.FromExec:
		return "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
			"This command is no longer allowed for the following reason: no permission to " + wording{
			acl.Command: "execute the command or subcommand",
			acl.Key:     "touch the specified keys",
			acl.Channel: "access one of the channels used as arguments",
		}[reason]
	case engine.FromScript:
		return "ERR The user executing the script can't " + wording{
			acl.Command: "run this command or subcommand",
			acl.Key:     "access at least one of the keys mentioned in the command arguments",
			acl.Channel: "publish to the channel mentioned in the command",
		}[reason]
	}
	return "NOPERM this user has no permissions to " + wording{
		acl.Command: engine.Error("run the '" + call.Command.Name + "' command"),
		acl.Key:     "access one of the keys used as arguments",
		acl.Channel: "access one of the channels used as arguments",
	}[reason]
}

func (s *Server) logDenial(call *engine.Call, username string, denial acl.Denial) {
	c := connOf(call.Session)
	event := acl.Event{Reason: denial.Reason, Context: "toplevel", Object: denial.Object, Username: username}
	if call.Origin == engine.FromScript {
		event.Context = "lua"
	} else if c.txn.Open() {
		event.Context = "multi"
	}
	s.denials.Add(event, s.engine.Now(), c.describe(c), s.settings.Load().ACLLogMaxLen)
}
