// Package soak holds a bounded test of the real program under a crowd of ill-behaved
// clients. Afterwards the data must be whole, and the goroutines, descriptors,
// watches and memory back where they began. It runs on Linux, for seconds, or at full size:
//
//	go test ./server/internal/test/soak -v -full
package soak
