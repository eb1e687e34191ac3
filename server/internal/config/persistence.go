package config

func persistenceSettings() []Setting {
	return []Setting{
		{Name: "save", field: oneOf(func(v *Values) *string { return &v.Save }, ""),
			Doc: "Must be empty: the data is kept in memory only."},
	}
}
