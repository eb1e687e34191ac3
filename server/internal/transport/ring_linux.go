package transport

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ringSize is the most transfers that go to the kernel at once.
const ringSize = 16

// A ring is an io_uring, used only to make several transfers in one system call. None
// of them waits, so the kernel holds no buffer and no socket once that call has returned.
type ring struct {
	fd       int
	mappings [][]byte

	// These point into the mappings.
	requestTail, resultHead, resultTail *atomic.Uint32
	requests                            *[ringSize]ringRequest
	results                             *[2 * ringSize]ringResult
}

// The structures and constants of linux/io_uring.h, as far as they are needed.
type (
	ringRequest struct {
		operation direction
		_         [3]byte
		fd        int32
		_         uint64
		address   uint64
		length    uint32
		flags     uint32
		tag       uint64
		_         [24]byte
	}
	ringResult struct {
		tag    uint64
		result int32
		_      uint32
	}
	ringParameters struct {
		_, _, flags uint32
		_           [7]uint32
		// The offsets of each queue's parts in the first mapping.
		requests struct{ _, tail, _, _, _, _, order, _, _, _ uint32 }
		results  struct{ head, tail, _, _, _, entries, _, _, _, _ uint32 }
	}
)

const (
	// setupSubmitAll goes on after a request that fails. It also rules out kernels before 5.18.
	setupSubmitAll = 1 << 7
	enterGetEvents = 1 << 0
	requestsOffset = 0x10000000
)

// newRing fails where io_uring is missing or forbidden, as it is in most containers.
func newRing() (*ring, error) {
	params := ringParameters{flags: setupSubmitAll}
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, ringSize, uintptr(unsafe.Pointer(&params)), 0)
	if errno != 0 {
		return nil, fmt.Errorf("io_uring_setup: %w", errno)
	}
	r := &ring{fd: int(fd)}
	err := r.mapQueues(&params)
	if err == nil && (!r.knows(receiving) || !r.knows(sending)) {
		err = errors.New("io_uring doesn't work on sockets")
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *ring) mapQueues(params *ringParameters) error {
	sharedSize := max(int(params.requests.order)+4*ringSize, int(params.results.entries)+int(unsafe.Sizeof(*r.results)))
	for i, size := range []int{sharedSize, int(unsafe.Sizeof(*r.requests))} {
		mapping, err := unix.Mmap(r.fd, int64(i*requestsOffset), size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		if err != nil {
			return fmt.Errorf("mapping an io_uring: %w", err)
		}
		r.mappings = append(r.mappings, mapping)
	}
	shared := r.mappings[0]
	r.requestTail = mapped[atomic.Uint32](shared, params.requests.tail)
	r.resultHead = mapped[atomic.Uint32](shared, params.results.head)
	r.resultTail = mapped[atomic.Uint32](shared, params.results.tail)
	r.results = mapped[[2 * ringSize]ringResult](shared, params.results.entries)
	r.requests = mapped[[ringSize]ringRequest](r.mappings[1], 0)
	for i := range uint32(ringSize) {
		mapped[[ringSize]uint32](shared, params.requests.order)[i] = i
	}
	return nil
}

// mapped is the value at an offset of a mapping, for as long as that lasts.
func mapped[T any](mapping []byte, offset uint32) *T { return (*T)(unsafe.Pointer(&mapping[offset])) }

// knows tells an operation that the kernel has, by how it fails on no descriptor.
func (r *ring) knows(d direction) bool {
	trial := []transfer{{fd: -1, buffer: make([]byte, 1)}}
	return r.move(d, trial) == 1 && trial[0].errno == unix.EBADF
}

// move makes up to ringSize transfers, and returns how many of the first the kernel took.
// A buffer that the kernel is to use must be on the heap, where nothing moves it.
func (r *ring) move(d direction, transfers []transfer) int {
	tail := r.requestTail.Load()
	for i := range transfers {
		t := &transfers[i]
		request := ringRequest{operation: d, fd: int32(t.fd), flags: unix.MSG_DONTWAIT | unix.MSG_NOSIGNAL, tag: uint64(i)}
		if t.pieces != nil {
			request.operation, request.address, request.length = sendingPieces, uint64(uintptr(unsafe.Pointer(&t.pieces.header))), 1
		} else {
			request.address, request.length = uint64(uintptr(unsafe.Pointer(&t.buffer[0]))), uint32(min(len(t.buffer), longestTransfer))
		}
		r.requests[(tail+uint32(i))%ringSize] = request
	}
	r.requestTail.Store(tail + uint32(len(transfers)))
	taken := r.enter(len(transfers), 0, 0)
	r.requestTail.Store(tail + uint32(taken))

	head := r.resultHead.Load()
	for end := head + uint32(taken); head != end; head++ {
		for head == r.resultTail.Load() {
			r.enter(0, 1, enterGetEvents)
		}
		done := r.results[head%(2*ringSize)]
		t := &transfers[done.tag]
		t.n, t.errno = int(max(done.result, 0)), syscall.Errno(max(-done.result, 0))
		r.resultHead.Store(head + 1)
	}
	runtime.KeepAlive(transfers)
	return taken
}

// enter returns how many requests the kernel took.
func (r *ring) enter(submit, await int, flags uintptr) int {
	taken, _, errno := unix.RawSyscall6(unix.SYS_IO_URING_ENTER, uintptr(r.fd), uintptr(submit), uintptr(await), flags, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(taken)
}

func (r *ring) close() {
	for _, mapping := range r.mappings {
		_ = unix.Munmap(mapping) // it fails only for what isn't a mapping
	}
	unix.Close(r.fd)
}
