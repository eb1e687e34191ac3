package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An OutputLimit bounds the bytes that wait to be sent to one client. A size of 0 is no bound.
type OutputLimit struct {
	// Hard closes the connection when it is reached, and Soft when it has been for longer than Grace.
	Hard, Soft int64
	Grace      time.Duration
}

// OutputLimits has a limit for each class of client.
type OutputLimits struct{ Normal, Replica, PubSub OutputLimit }

func clientSettings() []Setting {
	return []Setting{
		{Name: "client-output-buffer-limit", Default: "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
			field: field{get: formatOutputLimits, set: parseOutputLimits, list: true},
			Doc: "Groups of class, hard limit, soft limit and seconds. A client is closed when its unsent bytes reach the hard limit, " +
				"or stay at the soft one for longer than the seconds. 0 is no limit."},
		{Name: "notify-keyspace-events",
			field: fieldOf(func(v *Values) *Events { return &v.KeyspaceEvents }, parseEvents, Events.String),
			Doc:   "Letters that choose which changes of keys are published: see [clients.md](clients.md#keyspace-notifications)."},
		{Name: "tracking-table-max-keys", Default: "1000000", field: number(func(v *Values) *int { return &v.TrackingTableMaxKeys }, 0, math.MaxInt),
			Doc: "Most keys that client tracking remembers; beyond that, some are invalidated early. 0 is no limit."},
	}
}

func formatOutputLimits(v *Values) string {
	format := func(l OutputLimit) string { return fmt.Sprintf("%d %d %d", l.Hard, l.Soft, l.Grace/time.Second) }
	return "normal " + format(v.OutputLimits.Normal) + " slave " + format(v.OutputLimits.Replica) + " pubsub " + format(v.OutputLimits.PubSub)
}

// parseOutputLimits changes only the classes that text names.
//
//nolint:staticcheck,revive // the errors are in Redis's words
func parseOutputLimits(v *Values, text string) error {
	limits, words := v.OutputLimits, strings.Fields(text)
	if len(words)%4 != 0 {
		return errors.New("Wrong number of arguments in buffer limit configuration.")
	}
	classes := map[string]*OutputLimit{"normal": &limits.Normal, "replica": &limits.Replica, "slave": &limits.Replica, "pubsub": &limits.PubSub}
	for group := range slices.Chunk(words, 4) {
		class := classes[strings.ToLower(group[0])]
		if class == nil {
			return errors.New("Invalid client class specified in buffer limit configuration.")
		}
		hard, badHard := parseByteSize(group[1])
		soft, badSoft := parseByteSize(group[2])
		seconds, badSeconds := strconv.ParseUint(group[3], 10, 31)
		if errors.Join(badHard, badSoft, badSeconds) != nil {
			return errors.New("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
		}
		*class = OutputLimit{Hard: hard, Soft: soft, Grace: time.Duration(seconds) * time.Second}
	}
	v.OutputLimits = limits
	return nil
}
