package config

// Access are the settings that say who may do what.
type Access struct {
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
		{Name: "enable-protected-configs", Default: "no", Fixed: true, field: permit(func(v *Values) *Permit { return &v.EnableProtectedConfigs }),
			Doc: "Who may change dir and file names with CONFIG SET: no, yes, or local for clients on this machine."},
	}
}
