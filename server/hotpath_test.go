package server

import (
	"bytes"
	"crypto/sha1"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/server/internal/transport"
)

// A direct is a connection that is fed without a socket, to measure all of a request's way but the kernel.
type direct struct {
	transport.Link
	conn *conn
	out  []byte
}

func (*direct) Wake()       {}
func (*direct) Unsent() int { return 0 }

func newDirect(t testing.TB, s *Server) *direct {
	d, addr := new(direct), &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}
	d.conn = s.newConn(d, addr, addr)
	t.Cleanup(d.conn.Release)
	return d
}

func startDirect(t testing.TB) *direct {
	s, err := Start(Config{})
	require.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return newDirect(t, s)
}

func (d *direct) send(t testing.TB, requests []byte) {
	if d.out, _ = d.conn.advanceInto(d.out[:0], requests); d.out[0] == '-' {
		t.Fatalf("%s", d.out)
	}
}

func encode(args ...string) []byte {
	request := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		request = redcon.AppendBulkString(request, arg)
	}
	return request
}

func encodeLines(lines string) (requests []byte) {
	for line := range strings.SplitSeq(lines, "; ") {
		requests = append(requests, encode(strings.Fields(line)...)...)
	}
	return requests
}

const hotTransaction = "MULTI; INCR c; HSET h f v; ZADD z 1 m; EXEC"

func TestWarmRequestsAllocateNothing(t *testing.T) {
	d := startDirect(t)
	for _, lines := range []string{"SET k value", "GET k", hotTransaction} {
		requests := bytes.Repeat(encodeLines(lines), 16)
		require.Zero(t, testing.AllocsPerRun(100, func() { d.send(t, requests) }), lines)
	}
}

func TestAWarmScriptAllocatesNothing(t *testing.T) {
	d := startDirect(t)
	d.send(t, encode("SET", "k", `{"n":0.5,"tags":["a","b"],"note":"long enough not to count as a short string"}`))
	request := encode("EVAL", `local doc = cjson.decode(redis.call('GET', KEYS[1]))
		doc.n = doc.n * 2 % 7
		return {redis.call('SET', KEYS[1], cjson.encode(doc)), doc.n .. ARGV[1]}`, "1", "k", "!")
	require.Zero(t, testing.AllocsPerRun(100, func() { d.send(t, request) }))
}

func BenchmarkPipelineOf16(b *testing.B) {
	for _, w := range []struct{ name, script, lines string }{
		{"get", "", "GET k"},
		{"set", "", "SET k value"},
		{"multi", "", hotTransaction},
		{"watch", "", "WATCH k; GET k; MULTI; SET k value; EXEC"},
		{"eval-incr", `local n = tonumber(redis.call('GET', KEYS[1]) or '0') + 1
			redis.call('SET', KEYS[1], n)
			return n`, "1 c"},
		{"eval-zpop", `redis.call('ZADD', KEYS[1], ARGV[1], ARGV[2] .. '+')
			local lowest = redis.call('ZRANGE', KEYS[1], 0, 0)[1]
			redis.call('ZREM', KEYS[1], lowest)
			return lowest`, "1 z 7 member"},
		{"eval-json", `local order = cjson.decode(ARGV[1])
			order.items[1] = string.format('sku%d', order.id % 9)
			return cjson.encode(order)`, `0 {"id":31337,"buyer":"ann","items":["x","y","z"],"to":{"lat":52.5,"lon":13.41}}`},
	} {
		b.Run(w.name, func(b *testing.B) {
			d, lines := startDirect(b), w.lines
			d.send(b, encodeLines("SET k value"))
			if w.script != "" {
				d.send(b, encode("SCRIPT", "LOAD", w.script))
				lines = fmt.Sprintf("EVALSHA %x %s", sha1.Sum([]byte(w.script)), lines)
			}
			requests := bytes.Repeat(encodeLines(lines), 16)
			b.ReportAllocs()
			for b.Loop() {
				d.send(b, requests)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(16*b.N), "ns/request")
		})
	}
}

// BenchmarkGrowth reports the cost of one more element, which should be about the same at each size.
func BenchmarkGrowth(b *testing.B) {
	numbered := func(n int, first ...string) []string {
		for i := range n {
			first = append(first, fmt.Sprint("k", i))
		}
		return first
	}
	for _, n := range []int{1000, 10_000, 100_000} {
		for name, requests := range map[string][]byte{
			"queued commands":  encodeLines("MULTI; " + strings.Repeat("INCR c; ", n) + "EXEC"),
			"watched keys":     append(encode(numbered(n, "WATCH")...), encode("UNWATCH")...),
			"script arguments": encode(numbered(n, "EVAL", "return #ARGV", "0")...),
		} {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				d := startDirect(b)
				for b.Loop() {
					d.send(b, requests)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(n*b.N), "ns/element")
			})
		}
		b.Run(fmt.Sprint("watchers of one key/", n/20), func(b *testing.B) {
			writer, watch, write, exec := startDirect(b), encodeLines("WATCH k"), encodeLines("INCR k"), encodeLines("MULTI; EXEC")
			watchers := make([]*direct, n/20)
			for i := range watchers {
				watchers[i] = newDirect(b, writer.conn.server)
			}
			for b.Loop() {
				for _, w := range watchers {
					w.send(b, watch)
				}
				writer.send(b, write)
				for _, w := range watchers {
					w.send(b, exec)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(len(watchers)*b.N), "ns/element")
		})
	}
}
