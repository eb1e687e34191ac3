package process

import (
	"context"
	"math"
	"runtime/debug"
	"time"

	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	collectorInterval = 100 * time.Millisecond
	// leastHeadroom is room for garbage that even a small heap gets.
	leastHeadroom = 32 << 20
)

// GuideCollector keeps Go's memory limit in step with maxmemory until ctx is done,
// unless GOMEMLIMIT has set one. The limit holds for the whole process, so it is not for an embedded server.
func GuideCollector(ctx context.Context, settings func() *config.Values) {
	if debug.SetMemoryLimit(-1) != math.MaxInt64 {
		return
	}
	for limit := int64(math.MaxInt64); ; {
		wanted, running := int64(math.MaxInt64), room.Sleep(ctx, collectorInterval)
		if maxMemory := settings().MaxMemory; running && maxMemory > 0 {
			wanted = collectorLimit(maxMemory, ReadHeap())
		}
		if wanted != limit { // setting it stops the world
			limit = wanted
			debug.SetMemoryLimit(limit)
		}
		if !running {
			return
		}
	}
}

// collectorLimit leaves a quarter of room above maxmemory, or above what is really in use if
// that is more. Scripts and clients' buffers aren't bound by maxmemory, and under a
// limit that can't be met the collector would run without end.
func collectorLimit(maxMemory int64, heap Heap) int64 {
	const step = 1 << 20
	needed := max(min(maxMemory, math.MaxInt64/2), heap.Live) + heap.Overhead
	return (needed + max(needed/4, leastHeadroom)) / step * step
}
