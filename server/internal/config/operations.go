package config

// Monitoring are the settings of the tools that look inside the server.
type Monitoring struct {
	EnableDebugCommand Permit
}

func monitoringSettings() []Setting {
	return []Setting{
		{Name: "enable-debug-command", Default: "no", Fixed: true, field: permit(func(v *Values) *Permit { return &v.EnableDebugCommand }),
			Doc: "Who may run DEBUG: no, yes, or local for clients on this machine."},
	}
}
