package process

import (
	"fmt"
	"os"
	"syscall"
)

func residentBytes() int64 {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0
	}
	var mapped, resident int64
	if _, err := fmt.Sscan(string(statm), &mapped, &resident); err != nil {
		return 0
	}
	return resident * int64(os.Getpagesize())
}

// SystemMemory returns the machine's bytes of memory, or 0 if they aren't known.
func SystemMemory() int64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return 0
	}
	return int64(info.Totalram) * int64(info.Unit)
}
