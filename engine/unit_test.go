package engine

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// withBatch adds BATCH, which runs comma-separated commands in one unit and lets a second pass after each.
func withBatch(r *rig) *rig {
	r.Register("server", []Command{{Name: "batch", Arity: -2, Run: func(c *Call) error {
		for line := range strings.SplitSeq(string(bytes.Join(c.Args[1:], []byte(" "))), ",") {
			c.Reply.BulkString(r.doAs(c.Session, FromExec, line))
			r.advance(time.Second)
		}
		return nil
	}}})
	return r
}

func TestUnitLeavesOneRecord(t *testing.T) {
	r := withBatch(newRig(t))
	r.wantEffects("SET a 1", "SET a 1")
	r.wantEffects("GET a; DEL missing; BATCH GET a,GET b")
	r.wantEffects("BATCH GET a,SET a 2", "SET a 2")
	r.wantEffects("BATCH SET a x,INCR a,SET b 1", "MULTI; SET a x; SET b 1; EXEC")
	r.wantEffects("BATCH SELECT 1,SET a 1,SELECT 2,SET b 1", "SELECT 1; MULTI; SET a 1; SELECT 2; SET b 1; EXEC")
}

func TestUnitSeesOneInstant(t *testing.T) {
	r := withBatch(newRig(t))
	require.Equal(t, "+OK v v", r.do("BATCH SET k v PX 5,GET k,GET k"))
	require.Equal(t, "nil", r.do("GET k"))
}

func TestAttachSelectsAgain(t *testing.T) {
	r := newRig(t)
	r.Attach(ToLog, r.journal)
	r.wantEffects("SET a 1; SET a 2", "SELECT 0; SET a 1", "SET a 2")
}

func TestPanicBecomesAnErrorReply(t *testing.T) {
	r := withBatch(newRig(t))
	var log strings.Builder
	r.options.Logger = slog.New(slog.NewTextHandler(&log, nil))
	r.Register("server", []Command{{Name: "faulty", Arity: 1, Run: func(c *Call) error {
		c.Reply.Array(2)
		panic("out of order")
	}}})
	const reply = "-ERR internal error in 'faulty' command, see the server log"

	require.Equal(t, reply, r.do("FAULTY"))
	require.Contains(t, log.String(), "out of order")
	require.Contains(t, log.String(), "unit_test.go", "the stack")
	require.Equal(t, "+OK "+reply+" +OK", r.do("BATCH SET a 1,FAULTY,SET b 1"))
	require.Equal(t, []string{"MULTI; SET a 1; SET b 1; EXEC"}, r.records)
	require.Zero(t, r.unit.depth)
}
