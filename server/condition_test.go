package server_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

const (
	discarded = "-EXECABORT Transaction discarded because of: "
	malformed = discarded + "wrong number of arguments for 'exec' command"
)

func wantExec(t *testing.T, c *testkit.Client, conditions, reply string) {
	t.Helper()
	c.Want("MULTI", "+OK")
	c.Want("PING", "+QUEUED")
	c.Want("EXEC "+conditions, reply)
	c.Want("EXEC", "-ERR EXEC without MULTI")
}

func TestExecConditions(t *testing.T) {
	s := servertest.Start(t)
	c := testkit.Dial(t, s.Addr())
	c.Want(`MSET a 1 empty "" nx xx`, "+OK")
	c.Want("RPUSH list x", ":1")
	c.Want("SET brief 1 EX 1", "+OK")
	s.Advance(time.Minute)
	const ran, lost = "[+PONG]", "nil-array"
	for conditions, reply := range map[string]string{
		"IFEQ a 1": ran, "ifeq a 01": lost, `IFEQ empty ""`: ran, `IFEQ none ""`: lost, "IFEQ brief 1": lost,
		"IFNE a 1": lost, "IFNE a 2": ran, `IFNE none ""`: ran,
		"NX none": ran, "NX brief": ran, "NX list": lost, "XX list": ran, "XX none": lost,
		"IFEQ nx xx XX nx NX none IFNE a 2": ran, "XX a XX none": lost, "XX none IFEQ list x": lost,
		"IFNE list x": discarded + "WRONGTYPE Operation against a key holding the wrong kind of value",
		"IFEQ a":      malformed, "NX": malformed, "XX none junk": malformed, "IFDEQ a 0123456789abcdef": malformed,
	} {
		wantExec(t, c, conditions, reply)
	}
	c.Want("EXEC NX a", "-ERR EXEC without MULTI")
	c.Want("EXEC junk", malformed)
	c.Want("COMMAND GETKEYS EXEC IFEQ a b NX c", `["a" "c"]`)

	c.Want("WATCH a", "+OK")
	c.Want("INCR a", ":2")
	wantExec(t, c, "IFEQ list x", lost)
	wantFields(t, c.Do("TXN", "WHY"), map[string]string{"cause": `"write"`})
}

func TestAFailedConditionIsReported(t *testing.T) {
	s := servertest.Start(t)
	c := testkit.Dial(t, s.Addr())
	c.Want("SELECT 2", "+OK")
	wantExec(t, c, "NX a XX b XX c", "nil-array")
	wantFields(t, c.Do("TXN", "WHY"), map[string]string{
		"cause": `"condition"`, "key": `"b"`, "db": ":2", "command": "nil", "error": "nil", "client-id": "nil",
		"time-ms": fmt.Sprint(":", s.Now().UnixMilli()),
	})
	wantExec(t, c, "junk", malformed)
	wantFields(t, c.Do("TXN", "WHY"), map[string]string{"cause": `"queue-error"`, "command": `"exec"`, "key": "nil"})
	c.Want("TXN CONFLICTS", `[["key" "b" "db" :2 "aborts" :1 "last-command" nil "last-script" nil]]`)
	for field, want := range map[string]string{"txn_aborted_condition": "1", "txn_aborted_error": "1", "txn_aborted_watch": "0", "txn_committed": "0"} {
		assert.Equal(t, want, c.Info(field), field)
	}
}

func TestWhyInATransactionTellsOfTheOneBefore(t *testing.T) {
	c := testkit.Dial(t, servertest.Start(t).Addr())
	wantExec(t, c, "XX a", "nil-array")
	c.Want("MULTI", "+OK")
	c.Want("TXN WHY", "+QUEUED")
	wantFields(t, c.Do("EXEC").Elems[0], map[string]string{"key": `"a"`})
	c.Want("TXN WHY", "nil")
}

func TestConditionsNeedPermissionToRead(t *testing.T) {
	c := testkit.Dial(t, servertest.Start(t).Addr())
	c.Want("ACL SETUSER ann on nopass +@all %R~r* %W~w*", "+OK")
	c.Want("AUTH ann any", "+OK")
	wantExec(t, c, "", "[+PONG]")
	wantExec(t, c, "IFNE r w", "[+PONG]")
	for _, conditions := range []string{"NX w", "XX r XX other", "IFEQ w r"} {
		wantExec(t, c, conditions, discarded+"NOPERM this user has no permissions to access one of the keys used as arguments")
	}
	wantExec(t, c, "XX other junk", malformed)
}
