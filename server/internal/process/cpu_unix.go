//go:build unix

package process

import (
	"syscall"
	"time"
)

// CPU returns the processor time used so far in the program and in the kernel.
func CPU() (user, system time.Duration, err error) {
	var usage syscall.Rusage
	err = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano()), err
}
