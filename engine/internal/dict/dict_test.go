package dict

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

type word string

func (w word) Key() string { return string(w) }

func numbered(n int) word { return word(strconv.Itoa(n)) }

func filled(n int) *Table[word] {
	table := new(Table[word])
	for i := range n {
		table.Add(numbered(i))
	}
	return table
}

func TestAgreesWithAMapWhileGrowingAndShrinking(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var table Table[word]
	model := map[word]bool{}
	for _, addPercent := range []int{90, 2, 60, 0} {
		for range 60_000 {
			w := numbered(random.IntN(12_000))
			if found := table.Find(w.Key()) != nil; found != model[w] {
				t.Fatalf("Find(%s) found %v", w, found)
			}
			if random.IntN(100) >= addPercent {
				if _, found := table.Delete(w.Key()); found != model[w] {
					t.Fatalf("Delete(%s) found %v", w, found)
				}
				delete(model, w)
			} else if !model[w] {
				table.Add(w)
				model[w] = true
			}
		}
		require.Equal(t, len(model), table.Len())
		require.Equal(t, slices.Sorted(maps.Keys(model)), slices.Sorted(table.All()))
	}
}

func TestGivesMemoryBack(t *testing.T) {
	table := filled(50_000)
	for i := range 50_000 {
		table.Delete(numbered(i).Key())
	}
	require.Len(t, table.directory, 1)
	require.Equal(t, minSlots, table.slots)
}

func TestScanVisitsLastingEntriesOnceAcrossResizes(t *testing.T) {
	const lasting, passing = 500, 6000
	table := filled(lasting)
	visits := map[word]int{}
	for cursor, step := uint64(0), 0; ; step++ {
		cursor = table.Scan(cursor, func(w word) { visits[w]++ })
		if cursor == 0 {
			break
		}
		require.Equal(t, visits["7"] == 1, table.Passed(cursor, "7"))
		for i := lasting; i < passing && step%20 == 0; i++ {
			if step%40 == 0 {
				table.Add(numbered(i))
			} else {
				table.Delete(numbered(i).Key())
			}
		}
	}
	for i := range lasting {
		require.Equal(t, 1, visits[numbered(i)], "visits of %d", i)
	}
}

func TestRandomReachesEveryEntryEvenly(t *testing.T) {
	const entries, drawsEach = 1550, 200 // near a split, so segments differ in depth
	table := filled(entries)
	draws := map[word]int{}
	for range entries * drawsEach {
		draws[table.Random()]++
	}
	require.Len(t, draws, entries)
	for w, n := range draws {
		require.InDelta(t, drawsEach, n, drawsEach*0.55, "draws of %s", w)
	}
}

func BenchmarkFind(b *testing.B) {
	const entries = 100_000
	table := filled(entries)
	keys := slices.Collect(table.All())
	rand.Shuffle(entries, func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
	for i := 0; b.Loop(); i++ {
		table.Find(keys[i%entries].Key())
	}
}
