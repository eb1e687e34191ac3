package buffers

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// dropPages gives the system the pages that lie wholly within b's capacity, without waiting for the
// collector. They stay valid memory, and read as zeros.
func dropPages(b []byte) {
	page := os.Getpagesize()
	if cap(b) < page {
		return
	}
	b = b[-uintptr(unsafe.Pointer(unsafe.SliceData(b)))%uintptr(page) : cap(b)]
	_ = unix.Madvise(b[:len(b)/page*page], unix.MADV_DONTNEED) // on a failure, the collector frees them later
}
