package record

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine/internal/slab"
)

func contents(t *Table) map[string]string {
	all := map[string]string{}
	for r := range t.All() {
		all[strings.Clone(r.Key())] = string(r.Value())
	}
	return all
}

func TestAgainstModel(t *testing.T) {
	table, want, random := new(Table), map[string]string{}, rand.New(rand.NewPCG(1, 0))
	for round := range 40 {
		longest, growth := 1<<random.IntN(15), random.IntN(100)
		for range 1000 {
			key := strings.Repeat("k", []int{0, 0, 0, 9, 70, slab.MaxBlock}[random.IntN(6)]) + strconv.Itoa(random.IntN(200))
			_, exists := want[key]
			if random.IntN(100) < growth {
				want[key] = strings.Repeat(string(rune('a'+random.IntN(26))), random.IntN(longest))
				require.Equal(t, !exists, table.Put(key, []byte(want[key])))
			} else {
				delete(want, key)
				require.Equal(t, exists, table.Remove(key))
			}
		}
		if round%10 == 0 {
			table = table.Clone()
		}
		runtime.GC() // what only a Ref leads to would go now
		require.Equal(t, want, contents(table))
		bytes := 0
		for key, value := range want {
			require.Equal(t, value, string(table.Find(key).Value()))
			bytes += len(key) + len(value)
		}
		require.InDelta(t, bytes+bytes/4, table.Size(), float64(bytes/4+64<<10))
	}
	for key := range want {
		require.True(t, table.Remove(key))
	}
	require.Less(t, table.Size(), 4<<10)
	require.True(t, table.Shrunk())
}

func TestScatteredDeletionsGiveRoomBack(t *testing.T) {
	var table Table
	const count = 20_000
	for i := range count {
		table.Add(strconv.Itoa(i), make([]byte, 100))
	}
	full, moves := table.Size(), 0
	for i := range count {
		if i%10 != 0 {
			require.Equal(t, strconv.Itoa(i), table.Delete(strconv.Itoa(i)).Key())
		}
	}
	table.Tidy(func(from, to *Record) {
		require.Same(t, to, table.Find(from.Key()))
		moves++
	})
	require.Less(t, table.Size(), full/6)
	require.InDelta(t, count/10, moves, count/50)
}
