//go:build !linux

package process

func residentBytes() int64 { return 0 }

// SystemMemory returns the machine's bytes of memory, or 0 if they aren't known.
func SystemMemory() int64 { return 0 }
