package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

const errNoCluster engine.Error = "ERR This instance has cluster support disabled"

// clusterCommands all give the one error by which client libraries recognise a
// server that stands alone. Names and arities are checked first, as in Redis.
func clusterCommands() []engine.Command {
	const summary = "Is refused: Tandem has no cluster mode."
	const operator = engine.Admin | engine.Stale
	refused := func(name string, arity int, flags engine.Flags, categories ...string) engine.Command {
		return engine.Command{Name: name, Arity: arity, Flags: flags, Categories: categories, Summary: summary,
			Run: func(*engine.Call) error { return errNoCluster }}
	}
	return []engine.Command{
		refused("asking", 1, engine.Fast, "connection"),
		refused("readonly", 1, room.Anytime|engine.Fast, "connection"),
		refused("readwrite", 1, room.Anytime|engine.Fast, "connection"),
		{Name: "cluster", Arity: -2, Summary: summary, Subcommands: []engine.Command{
			refused("addslots", -3, operator),
			refused("addslotsrange", -4, operator),
			refused("bumpepoch", 2, operator),
			refused("count-failure-reports", 3, operator),
			refused("countkeysinslot", 3, engine.Stale),
			refused("delslots", -3, operator),
			refused("delslotsrange", -4, operator),
			refused("failover", -2, operator),
			refused("flushslots", 2, operator),
			refused("forget", 3, operator),
			refused("getkeysinslot", 4, engine.Stale),
			refused("help", 2, room.Anytime),
			refused("info", 2, engine.Stale),
			refused("keyslot", 3, engine.Stale),
			refused("links", 2, engine.Stale),
			refused("meet", -4, operator),
			refused("myid", 2, engine.Stale),
			refused("nodes", 2, engine.Stale),
			refused("replicas", 3, operator),
			refused("replicate", 3, operator),
			refused("reset", -2, room.Admin&^engine.Loading),
			refused("saveconfig", 2, operator),
			refused("set-config-epoch", 3, operator),
			refused("setslot", -4, operator),
			refused("shards", 2, engine.Stale),
			refused("slaves", 3, operator),
			refused("slots", 2, engine.Stale),
		}},
	}
}
