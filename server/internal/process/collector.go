package process

import (
	"context"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	collectorInterval = 100 * time.Millisecond
	// leastHeadroom is room for garbage that even a small heap gets.
	leastHeadroom = 32 << 20
)

// Activity is what a server tells its collector's guide.
type Activity struct {
	// Used is the bytes of its data, and Commands the count of commands so far.
	Used, Commands atomic.Int64
}

// GuideCollector tunes Go's collector until ctx is done. It keeps the memory limit in step with maxmemory and sets GOGC, each
// unless the environment has, and gives unused memory back. All that holds for the whole process, so it is not for an embedded server.
func GuideCollector(ctx context.Context, settings func() *config.Values, activity *Activity) {
	var p pacer
	limit, percent := int64(math.MaxInt64), p.percent(ReadHeap())
	setsLimit, setsPercent := debug.SetMemoryLimit(-1) == limit, os.Getenv("GOGC") == ""
	if setsLimit {
		defer debug.SetMemoryLimit(limit)
	}
	if setsPercent {
		defer debug.SetGCPercent(debug.SetGCPercent(percent))
	}
	var r returner
	var commands, idleIntervals int64
	for room.Sleep(ctx, collectorInterval) {
		// Either setting stops the world, so it is made only when it changes.
		heap := ReadHeap()
		if wanted := collectorLimit(settings().MaxMemory, heap); setsLimit && wanted != limit {
			limit = wanted
			debug.SetMemoryLimit(limit)
		}
		if wanted := p.percent(heap); setsPercent && wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
		if idleIntervals++; activity.Commands.Load() != commands {
			commands, idleIntervals = activity.Commands.Load(), 0
		}
		if r.due(heap, int64(p.traced), activity.Used.Load()) {
			giveBack(idleIntervals >= 3)
		}
	}
}

// giveBack collects. Returning the pages at once holds a processor for 70 ms a gigabyte, so while clients
// are served that is left to the runtime, which returns about 100 MB a second once a second collection has found them unused.
func giveBack(idle bool) {
	if idle {
		debug.FreeOSMemory()
	} else {
		runtime.GC()
	}
}

// collectorLimit leaves a quarter of room above maxmemory, or above what is really in use if
// that is more. Scripts and clients' buffers aren't bound by maxmemory, and under a
// limit that can't be met the collector would run without end.
func collectorLimit(maxMemory int64, heap Heap) int64 {
	const step = 1 << 20
	if maxMemory == 0 {
		return math.MaxInt64
	}
	needed := max(min(maxMemory, math.MaxInt64/2), heap.Live) + heap.Overhead
	return (needed + max(needed/4, leastHeadroom)) / step * step
}
