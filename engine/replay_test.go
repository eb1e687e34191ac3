package engine

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func unitOf(lines string) (commands [][][]byte) {
	for line := range strings.SplitSeq(lines, "; ") {
		commands = append(commands, bytes.Fields([]byte(line)))
	}
	return commands
}

func TestReplayKeepsExpiredKeysAndMakesOneUnit(t *testing.T) {
	r := newRig(t)
	unit := "SET a 1 PXAT 5; INCR a; RPUSH l x; PEXPIREAT l 0; RPUSH l y"
	require.Nil(t, r.NewReplayer(new(words)).Apply(unitOf(unit+"; BLPOP none 0")))
	require.Equal(t, []string{"MULTI; " + unit + "; EXEC"}, r.records)
	require.Equal(t, "2", r.doAs(&Session{Replays: true}, FromClient, "GET a"))
	require.Equal(t, ":2", r.doAs(&Session{Replays: true}, FromClient, "LLEN l"))
	require.Equal(t, ":0", r.do("EXISTS a l"))
}

func TestReplayTellsWhatTheServerLacksFromWhatTheDataRefuses(t *testing.T) {
	for unit, fatal := range map[string]bool{
		"SET a x; INCR a": false, "SELECT 16": true, "SET a 1 NEWOPTION": true, "SET a 1; MOVE a 99": true,
		"RENAME no b; SWAPDB 0 99; RENAME no b": true,
	} {
		failure := newRig(t).NewReplayer(new(words)).Apply(unitOf(unit))
		require.Equal(t, fatal, failure.Fatal, unit)
	}
}

func TestReplayGoesNoFurtherThanWhatTheServerLacks(t *testing.T) {
	for lacking, want := range map[string]string{
		"NOSUCH h x": ":0", "SELECT 16": ":0", "SELECT -1": ":0", "MOVE a 16": ":0", "SWAPDB 16 0": ":0", "COPY a c REPLACE DB 16": ":0",
		"SELECT x": ":1", "SET c 1 NEWOPTION": ":1",
	} {
		r := newRig(t)
		require.True(t, r.NewReplayer(new(words)).Apply(unitOf("SET a 1; "+lacking+"; SET b 1")).Fatal, lacking)
		require.Equal(t, want, r.do("DBSIZE"), lacking)
	}
	require.Nil(t, newRig(t).NewReplayer(new(words)).Apply(unitOf("SET 99 1; COPY 99 98 DB 1; MOVE 99 1")))
}

func TestLoadingLeavesNoStatisticsOrEffects(t *testing.T) {
	r := newRig(t)
	before := r.Info("stats") + r.Info("commandstats") + r.Info("errorstats")
	require.False(t, r.NewLoader(new(words)).Apply(unitOf("SET a x; GETSET b y; INCR a")).Fatal)
	require.Equal(t, before, r.Info("stats")+r.Info("commandstats")+r.Info("errorstats"))
	require.Empty(t, r.records)
	require.Equal(t, "y", r.do("GET b"))
}
