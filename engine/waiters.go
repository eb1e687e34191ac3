package engine

import (
	"bytes"
	linked "container/list"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// blocking is the engine's record of blocked sessions.
type blocking struct {
	sessions int
	// ready holds the queues whose keys have changed, in the order of the changes.
	ready   []*waitQueue
	serving bool
}

// A wait says what a blocking command waits for.
type wait struct {
	keys [][]byte
	// typeName is the type that a key must have for the command to be tried again.
	typeName string
	// alsoGone asks for another try when a key is deleted or changes its type, too.
	alsoGone bool
	// worthTrying, if set, spares the tries that a value of the right type would not satisfy.
	worthTrying func(key string, value collection) bool
	timeout     time.Duration
	// args, if set, replace the call's arguments in later tries.
	args [][]byte
}

// A waiter is a blocked command. It is served by running its handler again.
type waiter struct {
	wait
	call Call
	// key is the key whose change caused the present try.
	key [1][]byte
	// unserved is set when the handler asks to wait on.
	unserved bool
}

// A waitQueue holds one key's waiters, oldest first.
type waitQueue struct {
	db      *database
	key     string
	waiters linked.List
	// typeNames are the types that its waiters have asked for, and alsoGone counts those that take any.
	typeNames []string
	alsoGone  int
	ready     bool
}

// await blocks the call until a key is worth another try, and replies with a null
// array on timeout. It returns false if the call can't block; the handler then replies.
func (c *Call) await(what wait) bool {
	if c.waiter != nil {
		c.waiter.unserved = true
		return true
	}
	if !c.MayBlock() {
		return false
	}
	if what.args == nil {
		what.args = c.Args
	}
	w := &waiter{wait: what}
	w.keys, w.args = nil, nil // they are views of the request
	w.call = Call{Command: c.Command, Session: c.Session, Reply: c.Session.Reply, waiter: w}
	for _, arg := range what.args {
		w.call.Args = append(w.call.Args, bytes.Clone(arg))
	}
	places := map[*waitQueue]*linked.Element{}
	for _, key := range what.keys {
		if queue := c.db().queueFor(key); places[queue] == nil {
			places[queue] = queue.join(w)
		}
	}
	c.engine.Block(c.Session, what.timeout, Sink.NullArray, func() {
		for queue, place := range places {
			queue.leave(w, place)
		}
	})
	return true
}

// retrying reports whether this is a later try of a blocked command.
func (c *Call) retrying() bool { return c.waiter != nil }

// candidates returns the keys that a blocking command should look at: all of them
// at first, and in a later try only the one that changed.
func (c *Call) candidates(keys [][]byte) [][]byte {
	if c.retrying() {
		return c.waiter.key[:]
	}
	return keys
}

// timeoutArg reads a blocking command's timeout in seconds. Zero means for ever.
func (c *Call) timeoutArg(i int) (time.Duration, error) {
	if whole, ok := text.ParseInt(c.Args[i]); ok && 0 <= whole && whole <= math.MaxInt64/1000 {
		return timeoutOf(whole * 1000) // as a float, the greatest of these would round up and overflow
	}
	seconds, ok := text.ParseFloat(c.Args[i])
	if !ok {
		return 0, Error("ERR timeout is not a float or out of range")
	}
	millis := math.Ceil(seconds * 1000)
	if millis < 0 || millis >= math.MaxInt64 {
		millis = -1 // Redis calls a timeout that overflows negative, too
	}
	return timeoutOf(int64(millis))
}

// timeoutOf checks a timeout in milliseconds. One of more than 292 years is cut to that.
func timeoutOf(millis int64) (time.Duration, error) {
	if millis < 0 {
		return 0, Error("ERR timeout is negative")
	}
	return time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, nil
}

func (db *database) queueFor(key []byte) *waitQueue {
	queue := db.waiters[string(key)]
	if queue == nil {
		if db.waiters == nil {
			db.waiters = map[string]*waitQueue{}
		}
		queue = &waitQueue{db: db, key: string(key)}
		db.waiters[queue.key] = queue
	}
	return queue
}

func (q *waitQueue) join(w *waiter) *linked.Element {
	if w.alsoGone {
		q.alsoGone++
	}
	if !slices.Contains(q.typeNames, w.typeName) {
		q.typeNames = append(q.typeNames, w.typeName)
	}
	return q.waiters.PushBack(w)
}

func (q *waitQueue) leave(w *waiter, place *linked.Element) {
	if w.alsoGone {
		q.alsoGone--
	}
	q.waiters.Remove(place)
	place.Value = nil
	if q.waiters.Len() == 0 {
		delete(q.db.waiters, q.key)
	}
}

// markReady passes over a change that can wake nobody. Otherwise a DEL early in a
// unit would have its key served ahead of one that got its elements first.
func (e *Engine) markReady(db *database, key string) {
	queue := db.waiters[key]
	if queue == nil || queue.ready {
		return
	}
	if it := db.get(key); queue.alsoGone > 0 || it != nil && slices.Contains(queue.typeNames, it.typeName()) {
		queue.ready = true
		e.blocking.ready = append(e.blocking.ready, queue)
	}
}

func (e *Engine) markAllReady(db *database) {
	for _, key := range slices.Sorted(maps.Keys(db.waiters)) {
		e.markReady(db, key)
	}
}

// serveWaiters runs after a unit has ended. Each try is a unit of its own, and may make further keys ready.
func (e *Engine) serveWaiters() {
	if e.blocking.serving {
		return
	}
	e.blocking.serving = true
	for served := 0; served < len(e.blocking.ready); { // which grows meanwhile
		queue := e.blocking.ready[served]
		served++
		queue.ready = false
		e.serveQueue(queue)
	}
	clear(e.blocking.ready)
	e.blocking.ready, e.blocking.serving = e.blocking.ready[:0], false
}

func (e *Engine) serveQueue(queue *waitQueue) {
	for place := queue.waiters.Front(); place != nil; {
		w, waiting := place.Value.(*waiter)
		if !waiting {
			// An observer of the last try has ended this wait, and with it our place in the queue.
			place = queue.waiters.Front()
			continue
		}
		place = place.Next() // before serving w takes it off the list
		it := queue.db.get(queue.key)
		if it == nil && queue.alsoGone == 0 {
			return
		}
		if w.wants(it, e.clock.unixMilli()) && !w.call.Session.Client.Gone() {
			e.retry(w, queue.key)
		}
	}
}

// wants reports whether the item under one of the waiter's keys, or nil, calls for another try.
func (w *waiter) wants(it *item, now int64) bool {
	if it == nil || it.typeName() != w.typeName {
		return w.alsoGone
	}
	return w.worthTrying == nil || it.expired(now) || w.worthTrying(it.Key(), it.collection())
}

// retry asks for permission again, which may have been taken away during the wait.
func (e *Engine) retry(w *waiter, key string) {
	if err := e.Authorize(&w.call); err != nil {
		refusal := ErrorText(e.reject(&w.call, err))
		e.Unblock(w.call.Session, func(reply Sink) { reply.Error(refusal) })
		return
	}
	w.key[0], w.unserved = text.Bytes(key), false
	e.beginUnit()
	e.run(&w.call)
	if !w.unserved {
		e.Unblock(w.call.Session, func(Sink) {})
	}
	e.endUnit()
}
