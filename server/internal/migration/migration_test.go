package migration_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const (
	refused    = "-ERR Target instance replied with error: "
	unreadable = "-IOERR error or timeout reading to target instance"
)

// migrate begins a command line.
func migrate(addr string) string { return "MIGRATE " + testkit.ReplicaOf(addr) + " " }

func pair(t *testing.T, targetSettings ...string) (source, target *testkit.Saver, to string) {
	source, target = testkit.NewPeer(t), testkit.NewPeer(t, targetSettings...)
	return source, target, migrate(target.Server.Addr())
}

// scripted serves one connection. It gives each request the next of replies, and then stays silent.
func scripted(t *testing.T, replies ...string) (to string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var serving sync.WaitGroup
	serving.Go(func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		in := bufio.NewReader(conn)
		for _, reply := range replies {
			if _, err := testkit.ReadReply(in); err == nil {
				_, _ = io.WriteString(conn, reply) // the source may have hung up
			}
		}
		<-t.Context().Done()
	})
	t.Cleanup(func() {
		listener.Close()
		serving.Wait()
	})
	return migrate(listener.Addr().String())
}

func TestEveryTypeMovesThroughRedisAndBack(t *testing.T) {
	first, second, toSecond := pair(t)
	redisAddr := testkit.Redis(t, "--requirepass", "pw")
	redis, last := testkit.Dial(t, redisAddr), testkit.NewPeer(t, "requirepass", "pw")
	redis.Want("AUTH pw", "+OK")
	last.Run("AUTH pw")
	first.Run("SET string 1", "RPUSH list a b", "HSET hash f v", "SADD set 1 x", "ZADD zset 1.5 m", "XADD stream 1-1 f v", "XGROUP CREATE stream g 0",
		`EVAL "for i = 1, 600 do redis.call('SET', i, i) end local t = {} for i = 1, 100000 do t[i] = math.random() end redis.call('SET', 'big', table.concat(t))" 0`)
	want := testkit.Everything(first.Client)
	keys := " KEYS missing"
	for _, key := range first.Do("KEYS", "*").Elems {
		keys += " " + key.Text
	}
	first.Want(toSecond+`"" 0 30000`+keys, "+OK")
	second.Want(migrate(redisAddr)+`"" 0 30000 AUTH pw`+keys, "+OK")
	redis.Want(migrate(last.Server.Addr())+`"" 0 30000 AUTH2 default pw`+keys, "+OK")
	assert.Equal(t, want, testkit.Everything(last.Client))
	for _, c := range []*testkit.Client{first.Client, second.Client, redis} {
		c.Want("DBSIZE", ":0")
	}
}

func TestKeysAndFieldsKeepTheirExpiry(t *testing.T) {
	source, target, to := pair(t)
	source.Run("SELECT 1", "HSET h f 1 g 2", "HPEXPIRE h 5000 FIELDS 1 f", "PEXPIRE h 9000", "SET gone 1 PX 10", "DEBUG SET-ACTIVE-EXPIRE 0")
	source.Advance(time.Second)
	target.Advance(2 * time.Second)
	source.Want(to+"gone 2 30000", "+NOKEY")
	source.Want(to+`"" 2 30000 KEYS gone h`, "+OK")
	target.Run("SELECT 2")
	target.Want("KEYS *", `["h"]`)
	target.Want("PTTL h", ":8000")
	target.Want("HPTTL h FIELDS 2 f g", "[:3000 :-1]") // a field's expiry is an instant, which the target's clock judges
}

func TestOnlyAcknowledgedKeysAreDeleted(t *testing.T) {
	source, target := testkit.NewPeer(t, testkit.Logged("always")...), testkit.NewPeer(t)
	to, replica, watcher := migrate(target.Server.Addr()), source.NewReplica(), source.Dial()
	source.Run("MSET a 1 b 2 c 3")
	target.Run("SET b old")
	watch := func(line, reply, exec string) {
		watcher.Want("WATCH a", "+OK")
		source.Want(line, reply)
		watcher.Want("MULTI", "+OK")
		watcher.Want("EXEC", exec)
	}
	watch(to+"a 1 30000 COPY", "+OK", "[]")
	watch(to+`"" 0 30000 KEYS a b c`, refused+"BUSYKEY Target key name already exists.", "nil-array")
	target.Want("MGET a b c", `["1" "old" "3"]`)
	replica.AwaitSync(source.Client)
	for _, s := range []*testkit.Saver{source, replica, source.Restart(disktest.LoseUnsynced)} {
		s.Want("KEYS *", `["b"]`)
	}
	assert.Contains(t, replica.Info("cmdstat_del"), "calls=1,")
	assert.Contains(t, replica.Do(testkit.Words(t, to+"b 0 30000")...).Text, "READONLY")
	source.Want(to+"b 0 30000 REPLACE", "+OK")
	target.Want("GET b", `"2"`)
}

func TestMigrateIsPartOfATransactionOrAScript(t *testing.T) {
	source, target, to := pair(t)
	replica := source.NewReplica()
	source.Run("MULTI", "SET a 1", to+"a 0 30000", "EXISTS a")
	source.Want("EXEC", "[+OK +OK :0]")
	script := `"redis.call('SET', 'b', 2) return redis.call(unpack(ARGV))" 0 `
	source.Want("EVAL "+script+to+"b 0 30000", "+OK")
	source.Want(`EVAL_RO "return redis.pcall(unpack(ARGV))" 0 `+to+"b 0 30000 COPY", "-ERR Write commands are not allowed from read-only scripts.")
	target.Want("MGET a b", `["1" "2"]`)
	replica.AwaitSync(source.Client)
	replica.Want("DBSIZE", ":0")
}

func TestBadOrdersAreRefused(t *testing.T) {
	source, _, to := pair(t)
	source.Run("SET k 1")
	for line, want := range map[string]string{
		to + "k x 1":                "-ERR value is not an integer or out of range",
		to + "k 0 x":                "-ERR value is not an integer or out of range",
		to + "k 0 1 MOVE":           "-ERR syntax error",
		to + "k 0 1 AUTH":           "-ERR syntax error",
		to + "k 0 1 AUTH2 user":     "-ERR syntax error",
		to + "k 0 1 KEYS k":         "-ERR When using MIGRATE KEYS option, the key argument must be set to the empty string",
		to + `"" 0 1 KEYS`:          "+NOKEY",
		"MIGRATE 127.0.0.1 x k 0 1": "-IOERR error or timeout connecting to the client",
		migrate("127.0.0.1:"+testenv.FreePort(t)) + "k 0 30000": "-IOERR error or timeout writing to target instance",
		migrate(source.Server.Addr()) + "k 0 20 REPLACE":        unreadable,
	} {
		source.Want(line, want)
	}
	source.Want("GET k", `"1"`)
}

func TestNoKeyIsSentAfterAFailedLoginOrSelect(t *testing.T) {
	source, target, to := pair(t)
	source.Run("SET k 1")
	source.Want(to+"k 99 30000", refused+"ERR DB index is out of range")
	source.Want(to+"k 0 30000 AUTH2 nobody pw", refused+"WRONGPASS invalid username-password pair or user is disabled.")
	assert.Empty(t, target.Info("cmdstat_restore"))
	source.Want("GET k", `"1"`)
}

func TestAFaultyTargetGetsNoKeyDeleted(t *testing.T) {
	const ok = "+OK\r\n"
	source := testkit.NewPeer(t)
	for _, reply := range []string{"HTTP/1.1 400 Bad Request\r\n", "+QUEUED\r\n", "\r\n", "$2000000000\r\n", "-" + strings.Repeat("x", 1<<16)} {
		source.Run("MSET a 1 b 2 c 3")
		source.Want(scripted(t, ok, ok, reply, ok)+`"" 0 9223372036854775807 KEYS a b c`, unreadable)
		source.Want("MGET a b c", `[nil "2" "3"]`)
	}
	source.Want(scripted(t, ok, "+OK")+"b 0 20", unreadable)
	source.Want(scripted(t, ok, "-ERR a\rb\r\n")+"b 0 30000", refused+"ERR a b")
	source.Run("CONFIG SET rdbcompression no", "SETRANGE b 30000000 x")
	assert.Contains(t, source.Do(testkit.Words(t, scripted(t, ok)+"b 0 100")...).Raw, "-IOERR")
	source.Want("EXISTS b", ":1")
}

func TestClosingEndsAWaitForTheTarget(t *testing.T) {
	source := testkit.NewPeer(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	source.Run("SET k 1")
	source.Send(testkit.Words(t, migrate(listener.Addr().String())+"k 0 3600000")...)
	conn, err := listener.Accept()
	require.NoError(t, err)
	peer := testkit.NewClient(t, conn)
	require.Equal(t, `["SELECT" "0"]`, peer.Read().String())
	require.NoError(t, source.Server.Close())
	peer.WantClosed()
}

func TestAConnectionIsReusedButNotItsLogin(t *testing.T) {
	source, target, to := pair(t, "requirepass", "pw")
	source.Run("SET k 1")
	target.Run("AUTH pw")
	const order = "k 0 30000 COPY REPLACE"
	source.Run(to+order+" AUTH pw", to+order+" AUTH pw")
	assert.Equal(t, "1 2", source.Info("migrate_cached_sockets")+" "+target.Info("total_connections_received"))
	source.Want(to+order, refused+"NOAUTH Authentication required.")
	target.Run("CLIENT KILL TYPE normal")
	source.Want(to+order+" AUTH pw", "+OK")
	assert.Contains(t, source.Do(testkit.Words(t, to+order+" AUTH other")...).Raw, "WRONGPASS")
}

func TestPermissionsCoverTheKeysThatWouldMove(t *testing.T) {
	source, _, to := pair(t)
	source.Run("MSET own 1 other 2 readable 3", "ACL SETUSER u on nopass ~own %R~readable +@all", "ACL SETUSER careful on nopass ~* +@all -@dangerous")
	source.Want(`COMMAND GETKEYS `+to+`"" 0 1 AUTH keys KEYS a keys`, `["a" "keys"]`)
	source.Run("AUTH u pw")
	for _, rest := range []string{"other 0 1", "readable 0 1", `"" 0 1`, `"" 0 1 KEYS own other`, "other 0 1 AUTH2 keys own"} {
		assert.Contains(t, source.Do(testkit.Words(t, to+rest)...).Raw, "-NOPERM", rest)
	}
	source.Want(to+`"" 0 30000 KEYS own`, "+OK")
	source.Run("AUTH careful pw")
	assert.Contains(t, source.Do(testkit.Words(t, to+"other 0 1")...).Raw, "-NOPERM")
}

func TestThePasswordIsShownNowhere(t *testing.T) {
	source := testkit.NewPeer(t, "slowlog-log-slower-than", "0")
	source.Run("SET k 1")
	monitor := source.Dial()
	monitor.Want("MONITOR", "+OK")
	to := scripted(t, "-ERR unknown command 'AUTH', with args beginning with: 'secret'\r\n")
	source.Want(to+"k 0 30000 AUTH secret", refused+"(redacted), in answer to AUTH")
	for _, shown := range []string{monitor.Read().Raw, source.Do("SLOWLOG", "GET").Raw} {
		assert.Contains(t, shown, "(redacted)")
		assert.NotContains(t, shown, "secret")
	}
}

func TestEitherSettingAsksForTLS(t *testing.T) {
	dir, port := t.TempDir(), testenv.FreePort(t)
	file := func(name string) string { return filepath.Join(dir, name) }
	testkit.Certify(t, dir, "source")
	testkit.Certify(t, dir, "target")
	target := testkit.NewPeer(t, "tls-port", port, "tls-cert-file", file("target.crt"), "tls-key-file", file("target.key"), "tls-ca-cert-file", file("source.crt"))
	for _, setting := range []string{"tls-cluster", "tls-replication"} {
		source := testkit.NewPeer(t, setting, "yes", "enable-protected-configs", "yes", "tls-ca-cert-file", file("target.crt"),
			"tls-cert-file", file("source.crt"), "tls-key-file", file("source.key"))
		line := fmt.Sprintf("MIGRATE 127.0.0.1 %s %s 0 30000 COPY REPLACE", port, setting)
		source.Run("SET "+setting+" 1", line)
		target.Want("GET "+setting, `"1"`)
		source.Do("CONFIG", "SET", "tls-ca-cert-file", file("source.crt"))
		source.Want(line, "-IOERR error or timeout connecting to the client")
	}
}

func TestALogCannotOrderAMigration(t *testing.T) {
	target, dir := testkit.NewPeer(t), t.TempDir()
	log := testkit.Encode("SET", "k", "1") + testkit.Encode(testkit.Words(t, migrate(target.Server.Addr())+"k 0 30000")...)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "appendonly.aof"), []byte(log), 0o600))
	_, err := server.Start(server.Config{Settings: testkit.Settings{"dir": dir, "appendonly": "yes"}})
	require.ErrorContains(t, err, "'migrate' is not a command that can be replayed")
	target.Want("DBSIZE", ":0")
}
