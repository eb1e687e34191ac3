package compare

import (
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
)

func TestClusterNode(t *testing.T) {
	ctx := t.Context()
	var nodes []*redis.Client
	for _, slots := range [][]int{{0, 99}, {100, 16383}, nil} {
		bus := testenv.FreePort(t)
		addr := testenv.Redis(t, "--cluster-enabled", "yes", "--cluster-port", bus)
		node := connect(t, addr)
		if slots != nil {
			require.NoError(t, node.ClusterAddSlotsRange(ctx, slots[0], slots[1]).Err())
		}
		host, port, _ := net.SplitHostPort(addr)
		for _, earlier := range nodes {
			require.NoError(t, earlier.Do(ctx, "cluster", "meet", host, port, bus).Err())
		}
		nodes = append(nodes, node)
	}
	require.Eventually(t, func() bool {
		return !slices.ContainsFunc(nodes, func(node *redis.Client) bool {
			return !strings.Contains(node.ClusterInfo(ctx).Val(), "cluster_state:ok")
		})
	}, patience, 10*time.Millisecond)

	script := writeScript(t, "redis.call('HSET', KEYS[1] .. redis.call('INCR', KEYS[2]), 'f', 1) return redis.call('RPUSH', KEYS[1], 1)")
	for _, args := range [][]string{append(quickly, "--keys", "3"), append(quickly, "--script", script), {"--failure"}} {
		_, err := compare(t, append(args, "--addr", nodes[0].Options().Addr)...)
		require.NoError(t, err, args)
	}
	for _, node := range nodes {
		assert.Zero(t, node.DBSize(ctx).Val())
	}
	_, err := compare(t, "--addr", nodes[2].Options().Addr)
	assert.ErrorContains(t, err, "is a cluster node that serves no slot; name a primary, such as 127.0.0.1:")
}
