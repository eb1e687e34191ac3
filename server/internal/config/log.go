package config

// KeepsData reports whether the server writes data files without being asked each time.
func (v *Values) KeepsData() bool { return len(v.Save) > 0 }
