package target

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/redis/go-redis/v9"
)

// Prefix returns a start for key names that nobody else uses. On a node of a
// Redis Cluster it holds a hash tag of a slot which that node serves, so that
// every operation has its keys together and nothing is sent to another address.
func (t *Target) Prefix(ctx context.Context, rdb *redis.Client) (string, error) {
	const start = "tandem-compare:"
	word := func() string { return strings.ToLower(rand.Text()[:10]) }

	// Names that differ only in their last letter are never in one slot.
	prefix := start + word() + ":"
	if err := rdb.Exists(ctx, prefix+"a", prefix+"b").Err(); !redis.HasErrorPrefix(err, "CROSSSLOT") && !isRedirect(err) {
		return prefix, nil // whatever else is wrong will be met, and explained, by the run
	}
	// This many tries find even a node's only slot, of 16,384, in all but one run of 400.
	const batches, batch = 400, 256
	var refusal error
	for range batches {
		pipe := rdb.Pipeline()
		var prefixes []string
		for range batch {
			prefixes = append(prefixes, start+"{"+word()+"}:")
			pipe.Exists(ctx, prefixes[len(prefixes)-1])
		}
		answers, _ := pipe.Exec(ctx) // each command keeps its own error
		for i, answer := range answers {
			if refusal = answer.Err(); refusal == nil {
				return prefixes[i], nil
			} else if !isRedirect(refusal) {
				return "", t.Explain(refusal)
			}
		}
	}
	if primary, moved := redis.IsMovedError(refusal); moved {
		return "", fmt.Errorf("%s is a cluster node that serves no slot; name a primary, such as %s", t, primary)
	}
	return "", errors.New(t.String() + " is a cluster node that serves no slot: " + refusal.Error())
}

func isRedirect(err error) bool {
	return redis.HasErrorPrefix(err, "MOVED") || redis.HasErrorPrefix(err, "ASK") || redis.HasErrorPrefix(err, "CLUSTERDOWN Hash slot")
}
