package soak

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

var full = flag.Bool("full", false, "soak with 5,000 connections for half a minute on each transport")

const (
	// memoryCap is the kernel's limit on the server. The settings in start are chosen to fit it.
	memoryCap = 2 << 30
	// heapSlack allows for pools, and slackEach for what Go's runtime keeps of each goroutine that it has had.
	heapSlack, slackEach = 4 << 20, 1 << 10
)

// A program is a running server, with one connection that watches it.
type program struct {
	*testkit.Client
	t           *testing.T
	process     *exec.Cmd
	addr, pprof string
}

func start(t *testing.T, binary, transport string) *program {
	port, pprofPort := testenv.FreePort(t), testenv.FreePort(t)
	p := &program{t: t, addr: "127.0.0.1:" + port, pprof: "http://127.0.0.1:" + pprofPort + "/debug/pprof/"}
	p.process = exec.Command(binary, "--bind", "127.0.0.1", "--port", port, "--pprof-port", pprofPort, "--transport", transport,
		"--dir", t.TempDir(), "--save", "", "--maxmemory", "8mb", "--maxmemory-policy", "volatile-lru",
		"--client-query-buffer-limit", "4mb", "--client-output-buffer-limit", "normal 4mb 0 0 pubsub 1mb 0 0",
		"--lua-memory-limit", "16mb", "--busy-reply-threshold", "20")
	var log strings.Builder
	p.process.Stderr = &log
	require.NoError(t, p.process.Start())
	t.Cleanup(func() {
		_ = p.process.Process.Kill() // it has ended by itself unless the test failed
		_ = p.process.Wait()
		if t.Failed() {
			t.Log(regexp.MustCompile(`(?m)^time=.* level=(INFO|WARN) .*\n`).ReplaceAllString(log.String(), ""))
		}
	})
	require.NoError(t, unix.Prlimit(p.process.Process.Pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: memoryCap, Max: memoryCap}, nil))
	testkit.AwaitServer(t, p.addr)
	p.Client = testkit.Dial(t, p.addr)
	return p
}

func (p *program) number(field string) int {
	n, err := strconv.Atoi(p.Info(field))
	require.NoError(p.t, err, field)
	return n
}

func (p *program) descriptors() int {
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.process.Process.Pid))
	require.NoError(p.t, err)
	return len(open)
}

// liveHeap has the server collect its garbage, and returns what is left.
func (p *program) liveHeap() int {
	web := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := web.Get(p.pprof + "heap?gc=1")
	require.NoError(p.t, err)
	require.NoError(p.t, response.Body.Close())
	return p.number("go_heap_live")
}

func (p *program) peakResident() string {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.process.Process.Pid))
	require.NoError(p.t, err)
	return regexp.MustCompile(`VmHWM:\s*(.*)`).FindStringSubmatch(string(status) + "VmHWM: unknown")[1]
}

func TestSoak(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "tandem")
	output, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "github.com/tandemkv/tandem/cmd/tandem").CombinedOutput()
	require.NoError(t, err, "%s", output)
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) { soak(t, start(t, binary, settings["transport"])) })
}

func soak(t *testing.T, p *program) {
	connections, length := 200, time.Second
	if *full {
		connections, length = 5000, 30*time.Second
	}
	p.AwaitInfo("connected_clients", "1")
	goroutines, descriptors, used, heap := p.number("go_goroutines"), p.descriptors(), p.number("used_memory"), p.liveHeap()
	for i := range accounts {
		p.Want(fmt.Sprint("SET ", account(i), " ", opening), "+OK")
	}
	p.Do("SET", "large", filler(256<<10))
	for i := range 100 {
		p.Do("SET", fmt.Sprint("cache:", i), filler(64<<10), "EX", "600") // nearly maxmemory
	}

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	c := gather(ctx, p.addr, connections)
	// A slow machine gets the time that it needs for everything to have happened.
	for began, missing := time.Now(), []string{"all"}; len(missing) > 0 || time.Since(began) < length; time.Sleep(50 * time.Millisecond) {
		require.NoError(t, c.failure())
		require.Less(t, time.Since(began), length+2*testkit.Patience, "still waiting for %s", missing)
		if len(missing) > 0 {
			missing = p.yetToHappen(c, connections)
		}
	}
	stop()
	c.running.Wait()
	require.NoError(t, c.failure())

	p.AwaitInfo("connected_clients", "1")
	require.NoError(t, checkTotal(p.Do(readAccounts()...)))
	transfers, err := strconv.ParseInt(p.Do("GET", "transfers").Text, 10, 64)
	require.NoError(t, err)
	assert.GreaterOrEqual(t, transfers, c.acknowledged.Load())
	assert.LessOrEqual(t, transfers, c.acknowledged.Load()+c.unanswered.Load())
	for _, field := range []string{"watching_clients", "total_watched_keys", "blocked_clients", "pubsub_channels"} {
		assert.Zero(t, p.number(field), field)
	}
	t.Logf("%d connections in all, %d commands, %d transfers, %d evictions, %d scripts killed, %d slow readers closed, peak resident %s",
		p.number("total_connections_received"), p.number("total_commands_processed"), transfers, p.number("evicted_keys"),
		p.number("script_kills"), p.number("client_output_buffer_limit_disconnections"), p.peakResident())

	p.Want("FLUSHALL", "+OK")
	assert.Equal(t, used, p.number("used_memory"))
	testkit.Await(t, "the goroutines and descriptors are gone", func() bool {
		return p.number("go_goroutines") <= goroutines && p.descriptors() <= descriptors
	})
	testkit.Await(t, "the spare buffers have aged, and the heap is as it was", func() bool {
		return p.liveHeap() < heap+heapSlack+slackEach*connections
	})
	t.Logf("live heap %d KiB, then %d KiB", heap>>10, p.number("go_heap_live")>>10)

	p.Send("SHUTDOWN", "NOSAVE")
	require.NoError(t, p.process.Wait())
}

// yetToHappen names the kinds of trouble that haven't come about. While a script is stalled, it can't tell.
func (p *program) yetToHappen(c *crowd, connections int) (missing []string) {
	info := p.Do("INFO").Text
	for _, counter := range []string{"evicted_keys", "script_kills", "txn_aborted_watch", "client_output_buffer_limit_disconnections"} {
		if !strings.Contains(info, counter) || strings.Contains(info, counter+":0") {
			missing = append(missing, counter)
		}
	}
	if c.acknowledged.Load() == 0 || c.audits.Load() == 0 {
		missing = append(missing, "a transfer and an audit")
	}
	if !c.allStalled.Load() {
		missing = append(missing, fmt.Sprintf("%d more connections", int64(connections)-c.stalled.Load()))
	}
	return missing
}
