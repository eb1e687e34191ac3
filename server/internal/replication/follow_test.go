package replication_test

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const playedID = "0123456789012345678901234567890123456789"

// A playedPrimary is a test in the part of a replica's primary.
type playedPrimary struct {
	t        *testing.T
	listener net.Listener
	replica  *testkit.Saver
	// rdb holds the key "new".
	rdb string
}

func playPrimary(t *testing.T, settings ...string) *playedPrimary {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	source, replica := testkit.NewPeer(t), testkit.NewPeer(t, settings...)
	source.Run("SET new 1")
	replica.Run("SET old 1")
	replica.Follow(listener.Addr().String())
	return &playedPrimary{t, listener, replica, openFeed(source, "SYNC").snapshot()}
}

// accept goes through a handshake up to its PSYNC, which must have the given arguments.
func (p *playedPrimary) accept(psync string) *testkit.Client {
	p.t.Helper()
	conn, err := p.listener.Accept()
	require.NoError(p.t, err)
	link := testkit.NewClient(p.t, conn)
	for {
		if request := link.Read(); request.Elems[0].Text == "PSYNC" {
			require.Equal(p.t, psync, request.Elems[1].Text+" "+request.Elems[2].Text)
			return link
		}
		link.Write("+OK\r\n")
	}
}

// fullSync puts the replica at offset 100.
func (p *playedPrimary) fullSync() *testkit.Client {
	p.t.Helper()
	link := p.accept("? -1")
	link.Write(fmt.Sprintf("\n+FULLRESYNC %s 100\r\n\n\n$%d\r\n%s", playedID, len(p.rdb), p.rdb))
	p.replica.AwaitInfo("master_link_status", "up")
	return link
}

func TestAFailedSyncLeavesTheOldData(t *testing.T) {
	p := playPrimary(t)
	marked := "$EOF:" + playedID + "\r\n"
	for _, payload := range []string{
		marked + p.rdb[:len(p.rdb)-3],
		marked + p.rdb + strings.Repeat("x", len(playedID)),
		marked + strings.Replace(p.rdb, "new", "odd", 1) + playedID,
		fmt.Sprintf("$%d\r\n%s!", len(p.rdb)+1, p.rdb),
	} {
		link := p.accept("? -1")
		p.replica.Want("KEYS *", `["old"]`)
		link.Write("+FULLRESYNC " + playedID + " 100\r\n" + payload)
		link.Conn.Close()
	}
	p.replica.Want("KEYS *", `["old"]`)
	p.fullSync()
	p.replica.Want("KEYS *", `["new"]`)
}

func TestAUnitThatIsCutMovesNeitherDataNorOffset(t *testing.T) {
	p := playPrimary(t)
	link := p.fullSync()
	whole := testkit.Pipeline([]string{"SELECT", "4"}, []string{"SET", "a", "1"})
	unit := testkit.Pipeline([]string{"MULTI"}, []string{"INCR", "a"}, []string{"INCR", "a"}, []string{"EXEC"})
	link.Write(whole + unit[:len(unit)-1])
	p.replica.AwaitInfo("slave_repl_offset", fmt.Sprint(100+len(whole)))
	link.Conn.Close()

	link = p.accept(fmt.Sprint(playedID, " ", 101+len(whole)))
	p.replica.Run("SELECT 4")
	p.replica.Want("GET a", `"1"`)
	getAck := testkit.Encode("REPLCONF", "GETACK", "*")
	link.Write("+CONTINUE\r\n" + unit + getAck)
	testkit.Await(t, "the replica acknowledges", func() bool {
		return link.Read().Elems[2].Text == fmt.Sprint(100+len(whole+unit+getAck))
	})
	p.replica.Want("GET a", `"3"`)
}

func TestACommandThatTandemLacksBringsAFullSync(t *testing.T) {
	p := playPrimary(t)
	link := p.fullSync()
	link.Write(testkit.Pipeline([]string{"LPUSH", "new", "x"}, []string{"SET", "a", "1"}))
	testkit.Await(t, "a failure that comes from the data is passed over", func() bool { return p.replica.Do("GET", "a").Text == "1" })
	assert.Equal(t, "1", p.replica.Info("unexpected_error_replies"))

	link.Write(testkit.Pipeline([]string{"MULTI"}, []string{"SET", "a", "2"}, []string{"CONFIG", "SET", "hz", "1"}, []string{"EXEC"}))
	p.accept("? -1")
	p.replica.Want("GET a", `"1"`)
	assert.Contains(t, p.replica.Info("master_link_error"), "only a full sync")
}

func TestAReplicaGivesUpOnASilentPrimary(t *testing.T) {
	t.Parallel()
	p := playPrimary(t)
	link := p.fullSync()
	p.replica.Run("CONFIG SET repl-timeout 1")
	link.Send("PING") // which ends the read that began under the old timeout
	link.WantClosed()
	p.replica.AwaitInfo("master_link_error", "the primary has been silent for repl-timeout")
	assert.NotEqual(t, "-1", p.replica.Info("master_link_down_since_seconds"))
}
