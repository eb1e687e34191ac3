package main

import (
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/examples/internal/fleet"
	"github.com/tandemkv/tandem/examples/internal/fleet/fleettest"
)

func TestMain(m *testing.M) {
	fleet.ServeIfAsked()
	os.Exit(m.Run())
}

func TestTheProxyRoutesScriptsByTagAndRefusesTransactions(t *testing.T) {
	proxy, shards, err := start(t.Context(), fleettest.New(t, "nutcracker", "redis-cli"))
	require.NoError(t, err)
	ask := func(port int, line string) string {
		args := append([]string{"-h", "127.0.0.1", "-p", strconv.Itoa(port)}, strings.Fields(line)...)
		output, _ := exec.CommandContext(t.Context(), "redis-cli", args...).CombinedOutput() // a failure shows in the output
		return strings.Join(strings.Fields(string(output)), " ")
	}

	used := map[string]bool{}
	for _, owner := range []string{"ann", "bob", "cyd", "dee", "eve", "fay"} {
		keys := "{" + owner + "}checking {" + owner + "}savings"
		require.Equal(t, "OK", ask(proxy, "SET {"+owner+"}checking 100"))
		require.Equal(t, "1", ask(proxy, "--eval ../transfer.lua "+keys+" , 30"))
		assert.Equal(t, "70 30", ask(proxy, "MGET "+keys))
		used[ask(shards[0], "EXISTS "+keys)+" and "+ask(shards[1], "EXISTS "+keys)] = true
	}
	assert.Equal(t, map[string]bool{"2 and 0": true, "0 and 2": true}, used)

	for _, line := range []string{"MULTI", "WATCH {ann}checking", "SCRIPT LOAD return", "HELLO 2"} {
		assert.Equal(t, "Error: Server closed the connection", ask(proxy, line))
	}
}
