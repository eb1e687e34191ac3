package roster

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRosterAgreesWithATableOfPairs(t *testing.T) {
	names := []string{"", "a", "b"}
	random := rand.New(rand.NewPCG(1, 2))
	var r Roster[int]
	var model [3][4]bool
	for range 3000 {
		n, member := random.IntN(3), 1+random.IntN(3)
		switch random.IntN(8) {
		case 0:
			r.Forget(member)
			model[0][member], model[1][member], model[2][member] = false, false, false
		case 1:
			for each := range r.Members(names[n]) {
				r.Remove(names[n], each)
			}
			model[n] = [4]bool{}
		case 2, 3:
			r.Remove(names[n], member)
			model[n][member] = false
		default:
			r.Add([]byte(names[n]), member)
			model[n][member] = true
		}

		var used, own []string
		var pairs int
		for i, name := range names {
			var members []int
			for m, listed := range model[i] {
				if listed {
					members = append(members, m)
				}
			}
			require.Equal(t, members, slices.Sorted(r.Members(name)))
			require.Equal(t, len(members), r.Count(name))
			if pairs += len(members); len(members) > 0 {
				used = append(used, name)
			}
			if model[i][member] {
				own = append(own, name)
			}
		}
		require.Equal(t, used, slices.Sorted(r.Names()))
		require.Equal(t, own, r.NamesOf(member))
		require.Equal(t, []int{len(used), len(own), pairs}, []int{r.Len(), r.CountOf(member), r.Pairs()})
	}
}
