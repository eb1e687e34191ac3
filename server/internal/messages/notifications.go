package messages

import (
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
)

func classOf(event string) config.Events {
	switch event {
	case "set", "setrange", "setbit", "append", "incrby", "incrbyfloat", "pfadd":
		return config.StringEvents
	case "lpush", "rpush", "lpop", "rpop", "linsert", "lset", "lrem", "ltrim", "sortstore":
		return config.ListEvents
	case "sadd", "srem", "spop", "sinterstore", "sunionstore", "sdiffstore":
		return config.SetEvents
	case "georadiusstore", "geosearchstore":
		return config.ZsetEvents
	case "expired":
		return config.ExpiredEvents
	case "evicted":
		return config.EvictedEvents
	}
	switch {
	case strings.HasPrefix(event, "h"):
		return config.HashEvents
	case strings.HasPrefix(event, "z"):
		return config.ZsetEvents
	case strings.HasPrefix(event, "x"):
		return config.StreamEvents
	}
	return config.GenericEvents
}

// Observer returns what makes the hub publish an engine's keyspace notifications.
func (h *hub) Observer() engine.Observer {
	changed := func(change *engine.Change) {
		if change.Created {
			h.notify(config.NewKeyEvents, "new", change.DB, change.Key)
		}
		if change.Event != "" {
			h.notify(classOf(change.Event), change.Event, change.DB, change.Key)
		}
	}
	missed := func(db int, key []byte) { h.notify(config.MissEvents, "keymiss", db, key) }
	return engine.Observer{KeyChanged: changed, KeyAmended: changed, KeyMissed: missed}
}

// keptChannel is the largest buffer for a channel's name that is kept for the next notification.
const keptChannel = 4096

func (h *hub) notify(class config.Events, event string, db int, key []byte) {
	if h.Events&class == 0 || h.Of(byChannel).Len()+h.Of(byPattern).Len() == 0 {
		return
	}
	h.payload = append(h.payload[:0], event...)
	if h.Events&config.ByKey != 0 {
		h.Publish(h.channelFor("__keyspace@", db, key), h.payload)
	}
	if h.Events&config.ByEvent != 0 {
		h.Publish(h.channelFor("__keyevent@", db, h.payload), key)
	}
	if cap(h.channel) > keptChannel {
		h.channel = nil
	}
}

func (h *hub) channelFor(prefix string, db int, subject []byte) []byte {
	h.channel = strconv.AppendInt(append(h.channel[:0], prefix...), int64(db), 10)
	h.channel = append(append(h.channel, "__:"...), subject...)
	return h.channel
}
