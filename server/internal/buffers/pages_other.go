//go:build !linux

package buffers

// dropPages leaves b to the collector.
func dropPages([]byte) {}
