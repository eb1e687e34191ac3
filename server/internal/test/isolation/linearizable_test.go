package isolation

import (
	"flag"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

var histories = flag.Uint64("histories", 10, "how many histories to check on each transport")

// checkOne gives each history a server of its own, since a dropped request may arrive late.
func checkOne(t *testing.T, settings testkit.Settings, flaw flaw, seed uint64) (result porcupine.CheckResult, history []porcupine.Operation) {
	t.Run("history", func(t *testing.T) {
		addr := testkit.Tandem(t, settings)
		if flaw != direct {
			addr = startProxy(t, addr, flaw)
		}
		history = record(t, addr, seed)
		result = porcupine.CheckOperationsTimeout(model(), history, testkit.Patience)
	})
	return result, history
}

func TestHistoriesAreLinearizable(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["io-threads"] = "3"
		var committed, aborted, dropped int
		for seed := range *histories {
			result, history := checkOne(t, settings, direct, seed)
			require.Equal(t, porcupine.Ok, result, "seed %d: %+v", seed, history)
			for _, op := range history {
				switch seen := op.Output.(outcome); {
				case seen.unknown:
					dropped++
				case seen.replies == nil:
					aborted++
				case op.Input.(request).style == transaction:
					committed++
				}
			}
		}
		t.Logf("%d transactions committed, %d aborted, %d requests dropped", committed, aborted, dropped)
		require.NotContains(t, []int{committed, aborted, dropped}, 0)
	})
}

func TestTheCheckFindsBrokenIsolation(t *testing.T) {
	for _, flaw := range []flaw{unwrapsTransactions, unwrapsScripts, ignoresWatch, commitsOnHangUp} {
		t.Run(string(flaw), func(t *testing.T) {
			// Not every history has two requests meet at the wrong moment.
			for seed := range uint64(50) {
				if result, _ := checkOne(t, nil, flaw, seed); result == porcupine.Illegal {
					return
				}
			}
			t.Fatal("every history passed")
		})
	}
}

func TestTheProxyAloneBreaksNothing(t *testing.T) {
	for seed := range uint64(3) {
		result, history := checkOne(t, nil, faithful, seed)
		require.Equal(t, porcupine.Ok, result, "seed %d: %+v", seed, history)
	}
}
