package fleet

import "syscall"

// tiedToParent has a process killed even when the example dies before it can Close.
func tiedToParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
