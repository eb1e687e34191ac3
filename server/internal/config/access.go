package config

import "math"

// Access are the settings that say who may do what.
type Access struct {
	ProtectedMode          bool
	RequirePass            string
	ACLFile                string
	ACLPubSubDefault       string
	ACLLogMaxLen           int
	EnableProtectedConfigs Permit
}

// A Permit opens something dangerous to all clients, to none, or to those on this machine.
type Permit string

// Allows reports whether the permit covers a client.
func (p Permit) Allows(local bool) bool { return p == "yes" || p == "local" && local }

func permit(place func(*Values) *Permit) field {
	return oneOf(func(v *Values) *string { return (*string)(place(v)) }, "no", "yes", "local")
}

func accessSettings() []Setting {
	return []Setting{
		{Name: "protected-mode", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.ProtectedMode }),
			Doc: "Refuse clients from other machines while the default user has no password."},
		{Name: "requirepass", Secret: true, field: text(func(v *Values) *string { return &v.RequirePass }),
			Doc: "Password of the default user. Empty means none."},
		{Name: "aclfile", Fixed: true, field: text(func(v *Values) *string { return &v.ACLFile }),
			Doc: "File of users, read at the start and by ACL LOAD, and written by ACL SAVE."},
		{Name: "acl-pubsub-default", Default: "resetchannels",
			field: oneOf(func(v *Values) *string { return &v.ACLPubSubDefault }, "allchannels", "resetchannels"),
			Doc:   "Channels that a new user has: allchannels, or resetchannels for none."},
		{Name: "acllog-max-len", Default: "128", field: number(func(v *Values) *int { return &v.ACLLogMaxLen }, 0, math.MaxInt),
			Doc: "Entries that ACL LOG keeps."},
		{Name: "enable-protected-configs", Default: "no", Fixed: true, field: permit(func(v *Values) *Permit { return &v.EnableProtectedConfigs }),
			Doc: "Who may change dir and file names with CONFIG SET: no, yes, or local for clients on this machine."},
	}
}
