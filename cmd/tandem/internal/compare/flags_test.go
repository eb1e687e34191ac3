package compare

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

func TestFlags(t *testing.T) {
	o, err := parseFlags([]string{"--workload", "Lock, zpop,lock", "--clients=64,1,8,1", "-keys", "3", "--rtt", "500us", "--strategy", "script"})
	require.NoError(t, err)
	require.Len(t, o.workloads, 2)
	assert.Equal(t, []string{"lock", "zpop"}, []string{o.workloads[0].Name, o.workloads[1].Name})
	assert.Equal(t, []int{1, 8, 64}, o.clients)
	assert.Equal(t, []race.Strategy{race.Script}, o.strategies)
	assert.Equal(t, []int{3}, o.keys)
	assert.Equal(t, 500*time.Microsecond, o.rtt)
}

func TestBadFlagsGetOneLine(t *testing.T) {
	const url = "redis://app:secret@db:7000"
	for args, want := range map[string]string{
		"--workload zpop,pop":              `--workload: "pop" is not one of zpop, incr, transfer, ratelimit, lock`,
		"--strategy lua":                   `--strategy: "lua" is not one of watch, watch-backoff, exec-if, script, native, no-watch`,
		"--clients 1,,8":                   `--clients: "" is not a whole number from 1 to 2000`,
		"--clients 0":                      `--clients: "0" is not a whole number from 1 to 2000`,
		"--keys 10001":                     `--keys: "10001" is not a whole number from 1 to 10000`,
		"--duration 5":                     `--duration: "5" is not a time with a unit, such as 1ms or 2s`,
		"--duration 0s":                    "--duration: 0s is not between 1ms and 24h0m0s",
		"--rtt -1ms":                       "--rtt: -1ms is not between 0s and 1s",
		"--html --json":                    "--html: needs a value",
		"--addr=":                          "--addr: needs a value",
		"--addr":                           "flag needs an argument: --addr; see tandem compare --help",
		"--fast":                           "flag provided but not defined: --fast; see tandem compare --help",
		"--a\nb":                           `flag provided but not defined: --a\nb; see tandem compare --help`,
		"zpop":                             `unexpected argument "zpop"; see tandem compare --help`,
		"--failure --json":                 "--json doesn't go with --failure",
		"--script a --workload incr":       "--workload doesn't go with --script",
		"--setup a.lua":                    "--setup needs --script",
		"--script a --strict":              "--strict needs --failure",
		"--script a --failure --clients 2": "--clients doesn't go with --failure",
		"--explain":                        "--explain needs --script",
		"--script a --explain --json":      "--json doesn't go with --explain",
		"--html a --svg a":                 "--html and --svg name the same file",
		"--addr db":                        "--addr: want host:port, or a redis:// or rediss:// URL",
		url:                                `unexpected argument "redis://***@db:7000"; see tandem compare --help`,
		"app:secret@db:7000":               `unexpected argument "***@db:7000"; see tandem compare --help`,
		"--addr" + url:                     "flag provided but not defined: --addrredis://***@db:7000; see tandem compare --help",
		"--clients " + url:                 `--clients: "redis://***@db:7000" is not a whole number from 1 to 2000`,

		"--workload zpop --strategy exec-if":    "--strategy exec-if: it needs a server whose EXEC takes conditions, and a built-in workload whose state is strings",
		"--workload transfer --strategy native": "--strategy native: this server has no single command for that workload",
	} {
		stdout, err := compare(t, strings.Split(args, " ")...)
		assert.EqualError(t, err, want)
		assert.Empty(t, stdout)
	}
}

func TestUnwritableOutputIsFoundFirst(t *testing.T) {
	dir := t.TempDir()
	page := filepath.Join(dir, "page.html")
	_, err := compare(t, "--duration", "1h", "--html", page, "--svg", filepath.Join(dir, "missing", "chart.svg"))
	require.ErrorContains(t, err, "--svg: cannot write")
	assert.NoFileExists(t, page)
}

func TestHelpNamesEveryFlag(t *testing.T) {
	stdout, err := compare(t, "--help")
	require.NoError(t, err)
	for name := range (&options{}).setters() {
		assert.Regexp(t, "\n  --"+name+" ", stdout)
	}
}
