package pubsub

import (
	"errors"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// Events is a set of classes of keyspace notification, and of the two ways to publish them.
type Events uint16

// eventLetters has the letter of each bit, in the order in which Redis prints them.
const eventLetters = "g$lshzxetdnKEm"

const (
	genericEvents Events = 1 << iota
	stringEvents
	listEvents
	setEvents
	hashEvents
	zsetEvents
	expiredEvents
	evictedEvents
	streamEvents
	moduleEvents // accepted, though nothing makes them
	newKeyEvents
	byKey
	byEvent
	missEvents

	// usualEvents are those that the letter A stands for.
	usualEvents = moduleEvents<<1 - 1
)

// ParseEvents reads the value of notify-keyspace-events.
func ParseEvents(letters string) (events Events, err error) {
	for _, letter := range []byte(letters) {
		if bit := strings.IndexByte(eventLetters, letter); bit >= 0 {
			events |= 1 << bit
		} else if letter == 'A' {
			events |= usualEvents
		} else {
			return 0, errors.New("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.") //nolint:staticcheck,revive // Redis's words
		}
	}
	return events, nil
}

// String returns letters that ParseEvents reads as the same set.
func (e Events) String() string {
	var letters []byte
	if e&usualEvents == usualEvents {
		letters, e = append(letters, 'A'), e&^usualEvents
	}
	for bit := range len(eventLetters) {
		if e&(1<<bit) != 0 {
			letters = append(letters, eventLetters[bit])
		}
	}
	return string(letters)
}

func classOf(event string) Events {
	switch event {
	case "set", "setrange", "setbit", "append", "incrby", "incrbyfloat", "pfadd":
		return stringEvents
	case "lpush", "rpush", "lpop", "rpop", "linsert", "lset", "lrem", "ltrim", "sortstore":
		return listEvents
	case "sadd", "srem", "spop", "sinterstore", "sunionstore", "sdiffstore":
		return setEvents
	case "georadiusstore", "geosearchstore":
		return zsetEvents
	case "expired":
		return expiredEvents
	case "evicted":
		return evictedEvents
	}
	switch {
	case strings.HasPrefix(event, "h"):
		return hashEvents
	case strings.HasPrefix(event, "z"):
		return zsetEvents
	case strings.HasPrefix(event, "x"):
		return streamEvents
	}
	return genericEvents
}

// Observer returns what makes the hub publish an engine's keyspace notifications.
func (h *Hub[S]) Observer() engine.Observer {
	changed := func(change *engine.Change) {
		if change.Created {
			h.notify(newKeyEvents, "new", change.DB, change.Key)
		}
		if change.Event != "" {
			h.notify(classOf(change.Event), change.Event, change.DB, change.Key)
		}
	}
	missed := func(db int, key []byte) { h.notify(missEvents, "keymiss", db, key) }
	return engine.Observer{KeyChanged: changed, KeyAmended: changed, KeyMissed: missed}
}

// keptChannel is the largest buffer for a channel's name that is kept for the next notification.
const keptChannel = 4096

func (h *Hub[S]) notify(class Events, event string, db int, key []byte) {
	if h.Events&class == 0 || h.Of(Channel).Len()+h.Of(Pattern).Len() == 0 {
		return
	}
	h.payload = append(h.payload[:0], event...)
	if h.Events&byKey != 0 {
		h.Publish(h.channelFor("__keyspace@", db, key), h.payload)
	}
	if h.Events&byEvent != 0 {
		h.Publish(h.channelFor("__keyevent@", db, h.payload), key)
	}
	if cap(h.channel) > keptChannel {
		h.channel = nil
	}
}

func (h *Hub[S]) channelFor(prefix string, db int, subject []byte) []byte {
	h.channel = strconv.AppendInt(append(h.channel[:0], prefix...), int64(db), 10)
	h.channel = append(append(h.channel, "__:"...), subject...)
	return h.channel
}
