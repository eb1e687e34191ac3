package server

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheCollectorKeepsItsThreadUntilTheHeapIsWellDown(t *testing.T) {
	var has bool
	var history []bool
	for _, mebibytes := range []int64{4, 63, 64, 63, 32, 31, 63} {
		has = wantsOwnThread(mebibytes<<20, has)
		history = append(history, has)
	}
	require.Equal(t, []bool{false, false, true, true, true, false, false}, history)
}
