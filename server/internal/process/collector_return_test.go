package process

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMemoryIsGivenBackSoonAndSeldom(t *testing.T) {
	const mb = 1 << 20
	var r returner
	var allocated int64
	// It returns the intervals at which a collection is due.
	during := func(intervals int, held, used, allocatedEach int64) (due []int) {
		for i := range intervals {
			allocated += allocatedEach
			if r.due(Heap{Objects: held, Allocated: allocated}, held/4, used) {
				due = append(due, i+1)
			}
		}
		return due
	}
	require.Empty(t, during(100, 1020*mb, 1000*mb, 0), "data in use")
	require.Empty(t, during(100, 1100*mb, 1000*mb, 10*mb), "room for the garbage of a busy server")
	require.Equal(t, []int{5}, during(5, 1100*mb, 0, 10*mb), "a flush, even then")
	require.Empty(t, during(100, 10*mb, 0, 0))
	require.Equal(t, []int{5, 15, 35, 75, 155, 315, 635, 1275, 2475}, during(3000, 300*mb, 100*mb, 0), "buffers that stay")
	require.Equal(t, []int{1, 11}, during(20, 300*mb, 50*mb, 0), "a mass deletion beside them")
}
