package servertest_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

func TestClockMovesOnlyWhenTold(t *testing.T) {
	s := servertest.Start(t)
	c := testkit.Dial(t, s.Addr())
	s.SetTime(time.Unix(1_700_000_000, 250_000_000))
	c.Want("TIME", `["1700000000" "250000"]`)

	c.Want("SET k v PX 1000", "+OK")
	s.Advance(999 * time.Millisecond)
	c.Want("PTTL k", ":1")
	s.Advance(2 * time.Millisecond)
	c.AwaitInfo("expired_keys", "1") // nobody has asked for the key
	require.Equal(t, int64(1_700_000_001_251), s.Now().UnixMilli())
}

func TestSettingsApply(t *testing.T) {
	s := servertest.Start(t, map[string]string{"databases": "3"})
	testkit.Dial(t, s.Addr()).Want("CONFIG GET databases", `["databases" "3"]`)
}
