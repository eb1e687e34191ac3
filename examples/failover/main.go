// Command failover runs a primary, two replicas and three of Redis's sentinels on loopback.
package main

import (
	"context"
	"flag"
	"fmt"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/examples/internal/fleet"
)

// groupName is what clients ask the sentinels for.
const groupName = "tandem"

const serverConfig = `appendonly yes
repl-diskless-sync-delay 0
`

// The times are far below Redis's defaults, so that a failover takes seconds.
const sentinelConfig = `bind 127.0.0.1
port %d
sentinel monitor %[2]s 127.0.0.1 %[3]d 2
sentinel down-after-milliseconds %[2]s 2000
sentinel failover-timeout %[2]s 4000
sentinel parallel-syncs %[2]s 2
`

func main() {
	fleet.ServeIfAsked()
	port := flag.Int("port", 0, "first of six consecutive ports; 0 picks free ones")
	flag.Parse()
	fleet.Main(*port, func(ctx context.Context, f *fleet.Fleet) (string, error) {
		g, err := start(ctx, f)
		if err != nil {
			return "", err
		}
		return g.guide(), nil
	})
}

// A group is the processes. The first server begins as the primary.
type group struct{ servers, sentinels []*fleet.Process }

func start(ctx context.Context, f *fleet.Fleet) (g group, err error) {
	ports, err := f.Ports(6)
	if err != nil {
		return g, err
	}
	for i, port := range ports[:3] {
		config := serverConfig
		if i > 0 {
			config += fmt.Sprintf("replicaof 127.0.0.1 %d\n", ports[0])
		}
		server, err := f.Tandem(ctx, port, config)
		if err != nil {
			return g, err
		}
		g.servers = append(g.servers, server)
	}
	// Sentinels learn of replicas from the primary, at once and then only every ten seconds.
	if err := awaitInfo(ctx, g.servers[1:], "master_link_status:up"); err != nil {
		return g, err
	}
	for _, port := range ports[3:] {
		sentinel, err := f.Start(ctx, "redis-sentinel", port, fmt.Sprintf(sentinelConfig, port, groupName, ports[0]), "config")
		if err != nil {
			return g, err
		}
		g.sentinels = append(g.sentinels, sentinel)
	}
	return g, awaitInfo(ctx, g.sentinels, "slaves=2,sentinels=3")
}

func awaitInfo(ctx context.Context, processes []*fleet.Process, text string) error {
	for _, p := range processes {
		client := redis.NewClient(&redis.Options{Addr: fleet.Addr(p.Port)})
		err := fleet.Await(ctx, fmt.Sprintf("port %d says %q", p.Port, text), func() bool { return strings.Contains(client.Info(ctx).Val(), text) })
		if client.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (g group) guide() string {
	var text strings.Builder
	for i, role := range []string{"primary", "replica", "replica"} {
		fmt.Fprintf(&text, "%-8s  %s  pid %d\n", role, fleet.Addr(g.servers[i].Port), g.servers[i].PID())
	}
	for _, sentinel := range g.sentinels {
		fmt.Fprintf(&text, "sentinel  %s\n", fleet.Addr(sentinel.Port))
	}
	fmt.Fprintf(&text, "\nTo see a failover:\n  redis-cli -p %d SET greeting hello\n  kill -9 %d\n", g.servers[0].Port, g.servers[0].PID())
	fmt.Fprintf(&text, "  redis-cli -p %d SENTINEL GET-MASTER-ADDR-BY-NAME %s    # changes after a few seconds\n", g.sentinels[0].Port, groupName)
	return text.String()
}
