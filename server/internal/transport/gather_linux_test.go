package transport

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// pausesFor counts the pauses in some rounds of a client that streams for burst rounds and then waits for one.
func pausesFor(g *gatherer, rounds, burst int) (pauses int) {
	for round := range rounds {
		if g.pauses(g.curious() && round%(burst+1) < burst) {
			pauses++
		}
	}
	return pauses
}

func TestPausesAreForLongStreams(t *testing.T) {
	const rounds = 100_000
	var g gatherer
	require.Zero(t, pausesFor(&g, rounds, 0))
	for burst := 1; burst < paidPauses; burst++ {
		require.Less(t, pausesFor(&g, rounds, burst), rounds/250, "bursts of %d", burst)
	}
	require.Greater(t, pausesFor(&g, rounds, 20), rounds*9/10, "the short bursts are forgiven")
}

func TestAStreamOfShortWritesComesBackWholeAndOthersAreServed(t *testing.T) {
	e := startEchoes(t, 2)
	for range 20 {
		var sent strings.Builder
		for i := range 200 {
			text := fmt.Sprint(i, " ")
			sent.WriteString(text)
			e.send(e.clients[0], text)
		}
		e.send(e.clients[1], "other")
		e.expect(e.clients[1], "other")
		e.expect(e.clients[0], sent.String())
	}
}
