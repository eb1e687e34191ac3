package config

// Process are the settings of a server that is a program of its own.
type Process struct {
	LogFile, PIDFile string
}

func processSettings() []Setting {
	return []Setting{
		{Name: "logfile", Fixed: true, field: text(func(v *Values) *string { return &v.LogFile }),
			Doc: "File that the logger appends to. Empty means standard error."},
		{Name: "pidfile", Fixed: true, field: text(func(v *Values) *string { return &v.PIDFile }),
			Doc: "File that holds the process id while the server runs."},
	}
}
