package process

import (
	"syscall"
	"time"
)

// CPU returns the processor time used so far in the program and in the kernel.
func CPU() (user, system time.Duration, err error) {
	self, err := syscall.GetCurrentProcess()
	if err != nil {
		return 0, 0, err
	}
	var usage syscall.Rusage
	err = syscall.GetProcessTimes(self, &usage.CreationTime, &usage.ExitTime, &usage.KernelTime, &usage.UserTime)
	length := func(t syscall.Filetime) time.Duration {
		return (time.Duration(t.HighDateTime)<<32 | time.Duration(t.LowDateTime)) * 100
	}
	return length(usage.UserTime), length(usage.KernelTime), err
}
