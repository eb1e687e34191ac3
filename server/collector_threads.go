package server

import (
	"os"
	"runtime"

	"github.com/tandemkv/tandem/server/internal/process"
)

const (
	// ownThreadProcs is the least GOMAXPROCS at which Go's collector, which takes a quarter, gets a thread of its own.
	ownThreadProcs = 4
	// slowHeap is the size from which a collection lasts long enough for its turns to hold clients up.
	slowHeap = 64 << 20
)

// seatCollector raises GOMAXPROCS on a small machine while the heap is large, until the server closes.
// Without a thread of its own, the collector takes turns with the event loop, and in a long collection
// each turn lasts 10 to 20 ms. The kernel shares a processor far more finely. A limit that the
// environment or a container has set is left alone, since passing a quota brings longer pauses still.
func (s *Server) seatCollector() {
	procs := runtime.GOMAXPROCS(0)
	if os.Getenv("GOMAXPROCS") != "" || procs >= ownThreadProcs || procs < runtime.NumCPU() {
		return
	}
	defer runtime.SetDefaultGOMAXPROCS()
	for raised := false; s.sleep(collectorInterval); {
		switch wanted := wantsOwnThread(process.ReadHeap().Live, raised); {
		case wanted && !raised:
			runtime.GOMAXPROCS(ownThreadProcs)
			raised = true
		case raised && !wanted:
			runtime.SetDefaultGOMAXPROCS() // more threads than processors cost a small heap about 5%
			raised = false
		}
	}
}

// wantsOwnThread doesn't change its mind near the border, since each change stops the world.
func wantsOwnThread(live int64, has bool) bool { return live >= slowHeap || has && live >= slowHeap/2 }
