package server_test

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func memoryStats() (stats runtime.MemStats) {
	buffers.DropSpares()
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return stats
}

func TestAReplyIsNotKeptPastTheOutputLimit(t *testing.T) {
	const times = 400 // of 256 KiB
	for name, requests := range map[string]string{
		"transaction": "MULTI\r\n" + strings.Repeat("GET v\r\n", times) + "INCR v\r\nINCR ran\r\nEXEC\r\n",
		"command":     "INCR ran\r\nMGET" + strings.Repeat(" v", times) + "\r\n",
		"script":      testkit.Encode("EVAL", "local v, t = redis.call('GET', 'v'), {} for i = 1, 400 do t[i] = v end redis.call('INCR', 'ran') return t", "0"),
		"unheard":     "CLIENT REPLY OFF\r\nMGET" + strings.Repeat(" v", times) + "\r\nINCR ran\r\nQUIT\r\n",
	} {
		t.Run(name, func(t *testing.T) {
			addr := testkit.Tandem(t, testkit.Settings{"client-output-buffer-limit": "normal 1mb 0 0"})
			operator, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
			operator.Do("SETRANGE", "v", strconv.Itoa(256<<10), "x")
			before := memoryStats().TotalAlloc
			c.Write(requests)
			assert.Less(t, len(c.WantClosed()), 10_000)
			assert.Less(t, memoryStats().TotalAlloc-before, uint64(100<<20), "growing the whole reply takes far more")
			operator.Want("GET ran", `"1"`)
		})
	}
}

func TestAClientThatHalfClosesGetsAllItsReplies(t *testing.T) {
	const size = 12 << 20 // more than the kernel takes at once
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		operator, c, deserter := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
		operator.Do("SETRANGE", "v", strconv.Itoa(size-1), "x")
		for _, each := range []*testkit.Client{c, deserter} {
			each.Write("GET v\r\nINCR n\r\nBLPOP never 0\r\n")
			require.NoError(t, each.Conn.(*net.TCPConn).CloseWrite())
		}
		testkit.Await(t, "both have run", func() bool { return operator.Do("GET", "n").Text == "2" })
		assert.Len(t, c.Read().Text, size)
		assert.Regexp(t, `^:[12]\r\n$`, c.WantClosed())
		deserter.Conn.Close()
		operator.AwaitInfo("connected_clients", "1")
	})
}

func TestIdleTLSConnectionsHoldLittleAndShowIt(t *testing.T) {
	const clients = 20
	dir, port := t.TempDir(), testenv.FreePort(t)
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(testkit.Certify(t, dir, "server").Leaf)
	operator := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{
		"dir": dir, "tls-port": port, "tls-cert-file": "server.crt", "tls-key-file": "server.key", "tls-auth-clients": "no",
	}))
	operator.Do("SETRANGE", "v", "900000", "x")
	before, counted := memoryStats().HeapAlloc, testkit.InfoNumber(t, operator, "mem_clients_normal")
	for range clients {
		conn, err := tls.Dial("tcp", "127.0.0.1:"+port, trust)
		require.NoError(t, err)
		c := testkit.NewClient(t, conn)
		for range 3 {
			c.Do("GET", "v")
		}
		c.Want("PING", "+PONG")
	}
	assert.Less(t, int(memoryStats().HeapAlloc-before)/clients, 300<<10, "both ends together")
	assert.GreaterOrEqual(t, (testkit.InfoNumber(t, operator, "mem_clients_normal")-counted)/clients, 16<<10)
}
