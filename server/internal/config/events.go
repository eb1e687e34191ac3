package config

import (
	"errors"
	"strings"
)

// Events is a set of classes of keyspace notification, and of the two ways to publish them.
type Events uint16

// eventLetters has the letter of each bit, in the order in which Redis prints them.
const eventLetters = "g$lshzxetdnKEm"

// The classes, and the two ways.
const (
	GenericEvents Events = 1 << iota
	StringEvents
	ListEvents
	SetEvents
	HashEvents
	ZsetEvents
	ExpiredEvents
	EvictedEvents
	StreamEvents
	moduleEvents // accepted, though nothing makes them
	NewKeyEvents
	ByKey
	ByEvent
	MissEvents

	// usualEvents are those that the letter A stands for.
	usualEvents = moduleEvents<<1 - 1
)

// parseEvents reads the value of notify-keyspace-events.
func parseEvents(letters string) (events Events, err error) {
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

// String returns letters that parseEvents reads as the same set.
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
