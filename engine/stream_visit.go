package engine

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/rdb"
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// A visit is one command's work for one consumer. Its effects state the outcome, so that
// the log and replicas end with the same group whatever their clocks say.
//
// No command of Redis sets a consumer's times. A replayed XCLAIM therefore takes the TIME of a
// delivery for both of them, and where that is wrong a claim of 0-0, which no entry has, follows.
// Its TIME is when the consumer was seen and its RETRYCOUNT when it was active. Redis finds nothing to claim.
type visit struct {
	groupRef
	consumer *stream.Consumer
	created  bool
	// delivered tells whether a delivery is among the effects, and deliveredAt the TIME of the last.
	delivered   bool
	deliveredAt int64
	// worked is set if the group has changed in another way.
	worked bool
}

// visit notes that a consumer is at work, and creates it if it is new. The caller must end the visit.
func (c *Call) visit(g groupRef, name []byte) visit {
	c.rewritten = true
	v := visit{groupRef: g, consumer: g.Consumer(text.String(name))}
	if v.created = v.consumer == nil; v.created {
		v.consumer = g.AddConsumer(string(name), c.now())
		c.amended(g.key, "xgroup-createconsumer")
	}
	v.consumer.SeenAt = c.now()
	return v
}

// deliver leaves an entry pending for the consumer.
func (v *visit) deliver(c *Call, id stream.ID, at, deliveries int64) {
	v.SetPending(stream.Pending{ID: id, Consumer: v.consumer, DeliveredAt: at, Deliveries: deliveries})
	v.delivered, v.deliveredAt = true, at
	v.recordClaim(c, id, at, deliveries)
}

// oneMore counts a delivery. A count that wrapped round would be ignored when it is replayed.
func oneMore(deliveries int64) int64 { return min(deliveries, math.MaxInt64-1) + 1 }

func (v *visit) recordClaim(c *Call, id stream.ID, at, count int64) {
	if !c.engine.journaled() {
		return
	}
	defer c.engine.releaseScratch(len(c.engine.scratch))
	c.effect(word("XCLAIM"), v.key, word(v.Name()), word(v.consumer.Name()), word("0"), c.idText(id),
		word("TIME"), c.digits(at), word("RETRYCOUNT"), c.digits(count),
		word("FORCE"), word("JUSTID"), word("LASTID"), c.idText(v.LastID))
}

// recordActiveTimes follows the effect of a RESTORE, whose payload has lost them.
func (c *Call) recordActiveTimes(key []byte, value rdb.Value) {
	s, isStream := value.Collection.(*stream.Stream)
	if !isStream {
		return
	}
	for g := range s.Groups() {
		for consumer := range g.Consumers() {
			v := visit{groupRef: groupRef{g, key, s}, consumer: consumer, worked: consumer.ActiveAt != consumer.SeenAt}
			v.end(c)
		}
	}
}

// end records what the other effects leave unsaid of the consumer. A visit that changed nothing
// but the time it was seen has no effect, or idle consumers would keep the log growing.
func (v *visit) end(c *Call) {
	seenAt, activeAt := v.consumer.SeenAt, v.consumer.ActiveAt
	if v.created && !v.delivered {
		c.effect(word("XGROUP"), word("CREATECONSUMER"), v.key, word(v.Name()), word(v.consumer.Name()))
	}
	implied := v.delivered && seenAt == v.deliveredAt && activeAt == v.deliveredAt
	if !implied && (v.created || v.delivered || v.worked) {
		v.recordClaim(c, stream.ID{}, seenAt, activeAt)
	}
}
