package access

import "github.com/tandemkv/tandem/engine"

// Permit refuses a call that its user may not make, and notes that in ACL LOG.
func (m *Manager) Permit(u *User, call *engine.Call) error {
	denial := u.Check(call.Command, call.Args)
	if denial.Reason == Allowed {
		return nil
	}
	m.noteDenial(call, u.Name(), denial)
	return refusalOf(call, denial.Reason)
}

// Authorize judges a queued command at EXEC, and a blocked one before it is served. From a
// script it only answers redis.acl_check_cmd, which tries nothing and so leaves no entry in ACL LOG.
func (m *Manager) Authorize(u *User, call *engine.Call) error {
	if call.Origin != engine.FromScript {
		return m.Permit(u, call)
	}
	if denial := u.Check(call.Command, call.Args); denial.Reason != Allowed {
		return refusalOf(call, denial.Reason)
	}
	return nil
}

// refusalOf words a denial as Redis does for the place that the call comes from.
func refusalOf(call *engine.Call, reason Reason) engine.Error {
	type wording [Auth]engine.Error
	switch call.Origin {
	case engine.FromExec:
		return "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
			"This command is no longer allowed for the following reason: no permission to " + wording{
			Command: "execute the command or subcommand",
			Key:     "touch the specified keys",
			Channel: "access one of the channels used as arguments",
		}[reason]
	case engine.FromScript:
		return "ERR The user executing the script can't " + wording{
			Command: "run this command or subcommand",
			Key:     "access at least one of the keys mentioned in the command arguments",
			Channel: "publish to the channel mentioned in the command",
		}[reason]
	}
	return "NOPERM this user has no permissions to " + wording{
		Command: engine.Error("run the '" + call.Command.Name + "' command"),
		Key:     "access one of the keys used as arguments",
		Channel: "access one of the channels used as arguments",
	}[reason]
}

func (m *Manager) noteDenial(call *engine.Call, username string, denial Denial) {
	c := clientOf(call)
	event := Event{Reason: denial.Reason, Context: "toplevel", Object: denial.Object, Username: username}
	if call.Origin == engine.FromScript {
		event.Context = "lua"
	} else if c.InTransaction() {
		event.Context = "multi"
	}
	m.denied[denial.Reason]++
	m.denials.Add(event, m.Engine.Now(), c.Describe(), m.Settings().ACLLogMaxLen)
}

func (m *Manager) describe(section string, info *engine.Info) {
	if section == "stats" {
		info.Int("acl_access_denied_auth", m.denied[Auth])
		info.Int("acl_access_denied_cmd", m.denied[Command])
		info.Int("acl_access_denied_key", m.denied[Key])
		info.Int("acl_access_denied_channel", m.denied[Channel])
	}
}
