// Command shards runs two servers behind nutcracker (twemproxy) on loopback.
package main

import (
	"context"
	"flag"
	"fmt"
	"strconv"

	"github.com/tandemkv/tandem/examples/internal/fleet"
)

// Keys are placed by the shards' names, so an address can change without moving any.
// A shard that is down stays in the ring, or its keys would be written to the other.
const proxyConfig = `tandem:
  listen: %s
  redis: true
  hash: murmur
  hash_tag: "{}"
  distribution: ketama
  auto_eject_hosts: false
  servers:
    - %s:1 first
    - %s:1 second
`

const guide = `proxy  127.0.0.1:%d
shard  127.0.0.1:%d
shard  127.0.0.1:%d

Keys with the same {tag} share a shard, so a script can use them together:
  redis-cli -p %[1]d SET '{ann}checking' 100
  redis-cli -p %[1]d --eval examples/transfer.lua '{ann}checking' '{ann}savings' , 30
The proxy hangs up on MULTI and WATCH.
`

func main() {
	fleet.ServeIfAsked()
	port := flag.Int("port", 0, "first of four consecutive ports; 0 picks free ones")
	flag.Parse()
	fleet.Main(*port, func(ctx context.Context, f *fleet.Fleet) (string, error) {
		proxy, shards, err := start(ctx, f)
		if err != nil {
			return "", err
		}
		return fmt.Sprintf(guide, proxy, shards[0], shards[1]), nil
	})
}

// start returns the ports.
func start(ctx context.Context, f *fleet.Fleet) (proxy int, shards []int, err error) {
	ports, err := f.Ports(4)
	if err != nil {
		return 0, nil, err
	}
	proxy, shards = ports[0], ports[1:3]
	for _, port := range shards {
		if _, err := f.Tandem(ctx, port, ""); err != nil {
			return 0, nil, err
		}
	}
	config := fmt.Sprintf(proxyConfig, fleet.Addr(proxy), fleet.Addr(shards[0]), fleet.Addr(shards[1]))
	// Unless told otherwise, it serves its statistics on every interface.
	_, err = f.Start(ctx, "nutcracker", proxy, config, "--conf-file", "config", "--stats-addr", "127.0.0.1", "--stats-port", strconv.Itoa(ports[3]))
	return proxy, shards, err
}
