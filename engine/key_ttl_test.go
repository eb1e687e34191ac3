package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// lateInAUnit runs some commands, and then returns a way to run more in a unit that began ten seconds ago.
func lateInAUnit(t *testing.T, before string) (r *rig, do func(line string) string) {
	r = newRig(t)
	r.replay(before)
	r.beginUnit()
	r.advance(10 * time.Second)
	return r, func(line string) string { return r.doAs(&r.session, FromExec, line) }
}

func TestARelativeExpiryCountsFromItsCommand(t *testing.T) {
	source := newRig(t)
	source.do("SET k v")
	payload := source.do("DUMP k")
	for _, line := range []string{
		"SET k v PX 2000", "SET k v EX 2", "SETEX k 2 v", "PSETEX k 2000 v", "GETEX k PX 2000", "GETEX k EX 2",
		"EXPIRE k 2", "PEXPIRE k 2000", "RESTORE k 2000 payload REPLACE",
	} {
		r, do := lateInAUnit(t, "SET k v")
		r.records = nil
		c := Call{Session: &r.session, Reply: new(words), Origin: FromExec}
		for arg := range strings.FieldsSeq(line) {
			c.Args = append(c.Args, []byte(strings.Replace(arg, "payload", payload, 1)))
		}
		require.NoError(t, r.Admit(&c))
		r.Execute(&c)
		require.Equal(t, fmt.Sprint(":", rigStart+12_000), do("PEXPIRETIME k"), line)
		require.Equal(t, ":2000", do("PTTL k"), line)
		r.endUnit()
		require.Contains(t, r.records[0], fmt.Sprint(rigStart+12_000), line)
	}
}

func TestKeysAreJudgedAtTheInstantOfTheirUnit(t *testing.T) {
	r, do := lateInAUnit(t, "SET k v PX 5")
	require.Equal(t, "v", do("GET k"))
	require.Equal(t, ":0", do("PTTL k"))
	r.endUnit()
	require.Equal(t, "nil", r.do("GET k"))
}

func TestNoTimeToLiveDeletesAKeyLateInAUnit(t *testing.T) {
	for _, line := range []string{"EXPIRE k 0", "PEXPIRE k -1", "EXPIRE k -1 LT"} {
		_, do := lateInAUnit(t, "SET k v EX 100")
		require.Equal(t, ":1", do(line))
		require.Equal(t, ":0", do("EXISTS k"), line)
	}
}
