// Package fleettest gives a test a fleet that ends with it.
package fleettest

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/examples/internal/fleet"
)

// New returns a fleet on free ports. Without one of the programs the test is skipped, or fails if it runs in CI.
func New(t *testing.T, programs ...string) *fleet.Fleet {
	t.Helper()
	for _, program := range programs {
		if _, err := fleet.Find(program); err != nil && os.Getenv("CI") == "" {
			t.Skip("skipped:", err)
		} else {
			require.NoError(t, err)
		}
	}
	f, err := fleet.New(0)
	require.NoError(t, err)
	t.Cleanup(f.Close)
	return f
}
