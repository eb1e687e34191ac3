package engine

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// wakeCount bounds what a reader without a COUNT gets when it is woken.
const wakeCount = 1000

func streamReadCommands() []Command {
	const options, streams = "[COUNT count] [BLOCK milliseconds]", "STREAMS key [key ...] id [id ...]"
	keys := []KeySpec{{Access: Reads, Find: streamKeyPositions}}
	return []Command{
		{Name: "xread", Arity: -4, Flags: ReadOnly | Blocking, Keys: keys, Run: xread,
			Syntax: options + " " + streams, Summary: "Returns the entries after an ID in each of some streams, or waits for some."},
		{Name: "xreadgroup", Arity: -7, Flags: Write | Blocking, Keys: keys, Run: xread,
			Syntax:  "GROUP group consumer " + options + " [NOACK] " + streams,
			Summary: "Delivers a group's new entries to one of its consumers, or that consumer's pending ones again."},
	}
}

// streamKeyPositions steps over the options as the parser does, so that a group or
// a consumer called "streams" can't hide a key from the ACL.
func streamKeyPositions(args [][]byte) (positions []int) {
	for i := 1; i < len(args); i++ {
		switch arg := args[i]; {
		case text.Is(arg, "count"), text.Is(arg, "block"):
			i++
		case text.Is(arg, "group"):
			i += 2
		case text.Is(arg, "streams"):
			for key := range (len(args) - i - 1) / 2 {
				positions = append(positions, i+1+key)
			}
			return positions
		}
	}
	return nil
}

// A streamRead holds the arguments of XREAD or XREADGROUP.
type streamRead struct {
	grouped         bool
	group, consumer []byte
	noAck           bool
	// count is 0 for no limit.
	count     int64
	blocks    bool
	timeout   time.Duration
	keys, ids [][]byte
}

// A streamSource is one of the streams that a command reads, and what it has found there.
type streamSource struct {
	groupRef
	// after is the ID given. In a group the greatest one asks for what is new, and any other for history.
	after stream.ID
	// answers is true if the source has a place in the reply, for its entries or for its history.
	answers bool
	entries stream.Span
	history []stream.Pending
}

func (r *streamRead) parse(c *Call) error {
	r.grouped = c.Command.Flags&Write != 0
	named := false
	for i := 1; r.keys == nil; {
		if i == len(c.Args) {
			return ErrSyntax
		}
		named = named || c.Is(i, "group")
		taken, err := r.parseOption(c, i)
		if err != nil {
			return err
		}
		i += taken
	}
	if r.grouped && !named {
		return Error("ERR Missing GROUP option for XREADGROUP")
	}
	return nil
}

func (r *streamRead) parseOption(c *Call, i int) (taken int, err error) {
	rest := c.Args[i+1:]
	switch {
	case c.Is(i, "count") && len(rest) > 0:
		r.count, err = c.Int(i + 1)
		r.count = max(r.count, 0)
		return 2, err
	case c.Is(i, "block") && len(rest) > 0:
		return 2, r.parseTimeout(rest[0])
	case c.Is(i, "streams") && len(rest)%2 == 1:
		return 0, Error("ERR Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.")
	case c.Is(i, "streams") && len(rest) > 0:
		r.keys, r.ids = rest[:len(rest)/2], rest[len(rest)/2:]
		return 1 + len(rest), nil
	case c.Is(i, "group") && len(rest) > 1:
		r.group, r.consumer = rest[0], rest[1]
		return 3, r.needsGroup("GROUP")
	case c.Is(i, "noack"):
		r.noAck = true
		return 1, r.needsGroup("NOACK")
	}
	return 0, ErrSyntax
}

func (r *streamRead) needsGroup(option string) error {
	if r.grouped {
		return nil
	}
	return Error("ERR The " + option + " option is only supported by XREADGROUP. You called XREAD instead.")
}

func (r *streamRead) parseTimeout(arg []byte) (err error) {
	millis, ok := text.ParseInt(arg)
	if !ok {
		return Error("ERR timeout is not an integer or out of range")
	}
	r.blocks = true
	r.timeout, err = timeoutOf(millis)
	return err
}

// open finds one stream and reads the ID that goes with it.
func (r *streamRead) open(c *Call, key, id []byte) (source streamSource, err error) {
	source.groupRef, err = c.findGroup(key, r.group)
	switch {
	case r.grouped && c.retrying() && source.stream == nil:
		err = c.engine.streamGone(err != nil)
	case r.grouped && c.retrying() && source.Group == nil:
		err = Error("NOGROUP the consumer group this client was blocked on no longer exists")
	case err != nil:
	case r.grouped && source.Group == nil:
		err = noKeyOrGroup(key, r.group) + " in XREADGROUP with GROUP option"
	default:
		source.after, err = r.parseAfter(id, source.stream)
	}
	return source, err
}

func (r *streamRead) parseAfter(arg []byte, s *stream.Stream) (id stream.ID, err error) {
	switch end, newest, fresh := string(arg) == "$", string(arg) == "+", string(arg) == ">"; {
	case (end || newest) && r.grouped:
		err = Error(fmt.Sprintf("ERR The %s ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer "+
			"by specifying a proper ID, or use the > ID to get new messages. The %[1]s ID would just return an empty result set.", arg))
	case fresh && !r.grouped:
		err = Error("ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
	case fresh:
		id = stream.MaxID()
	case !end && !newest:
		id, err = parseID(arg)
	case end && s != nil:
		id = s.LastID
	case s != nil && s.Len() > 0:
		id, _ = s.Last().ID.Previous()
	}
	return id, err
}

// xread is also XREADGROUP.
func xread(c *Call) error {
	var r streamRead
	if err := r.parse(c); err != nil {
		return err
	}
	if c.retrying() {
		r.narrow(c.candidates(r.keys)[0])
	}
	sources := make([]streamSource, 0, 4)
	for i, key := range r.keys {
		source, err := r.open(c, key, r.ids[i])
		if err != nil {
			return err
		}
		sources = append(sources, source)
	}
	answers := 0
	for i := range sources {
		if r.take(c, &sources[i]); sources[i].answers {
			answers++
		}
	}
	if answers > 0 {
		replySources(c, sources, answers)
	} else if !r.blocks || !r.await(c, sources) {
		c.Reply.NullArray()
	}
	return nil
}

// narrow limits a later try to the key that woke it.
func (r *streamRead) narrow(key []byte) {
	i := slices.IndexFunc(r.keys, func(other []byte) bool { return bytes.Equal(key, other) })
	r.keys, r.ids, r.count = r.keys[i:i+1], r.ids[i:i+1], cmp.Or(r.count, wakeCount)
}

// take finds what a source has for the reader, and makes the changes to its group.
func (r *streamRead) take(c *Call, source *streamSource) {
	limit := cmp.Or(r.count, math.MaxInt64)
	switch {
	case source.stream == nil:
	case !r.grouped:
		source.entries = source.stream.After(source.after, limit)
		source.answers = source.entries.Len() > 0
	default:
		v := c.visit(source.groupRef, r.consumer)
		if source.after != stream.MaxID() {
			source.redeliver(c, &v, limit)
		} else if source.stream.HasAfter(source.LastID) {
			source.deliver(c, &v, limit, r.noAck)
		}
		if v.delivered || v.worked {
			c.amended(source.key, "")
		}
		v.end(c)
	}
}

// deliver moves the group past its next entries.
func (source *streamSource) deliver(c *Call, v *visit, limit int64, noAck bool) {
	source.answers, source.entries = true, source.stream.After(source.LastID, limit)
	for entry := range source.entries.All() {
		if source.Advance(entry.ID); !noAck {
			v.consumer.ActiveAt = c.now()
			v.deliver(c, entry.ID, c.now(), 1)
		}
	}
	v.worked = true
	c.recordProgress(source.groupRef)
}

// redeliver gathers a consumer's history, and counts one more delivery of each entry that still exists.
func (source *streamSource) redeliver(c *Call, v *visit, limit int64) {
	source.answers = true
	from, _ := source.after.Next()
	for p := range v.consumer.PendingFrom(from) {
		if source.history = append(source.history, p); int64(len(source.history)) == limit {
			break
		}
	}
	for _, p := range source.history {
		if _, exists := source.stream.Get(p.ID); exists {
			v.deliver(c, p.ID, c.now(), oneMore(p.Deliveries))
		}
	}
}

func replySources(c *Call, sources []streamSource, answers int) {
	if c.Reply.Resp3() {
		c.Reply.Map(answers)
	} else {
		c.Reply.Array(answers)
	}
	for i := range sources {
		source := &sources[i]
		if !source.answers {
			continue
		}
		if !c.Reply.Resp3() {
			c.Reply.Array(2)
		}
		c.Reply.Bulk(source.key)
		if source.history == nil {
			c.replyEntries(source.entries)
		} else {
			source.replyHistory(c)
		}
	}
}

func (source *streamSource) replyHistory(c *Call) {
	c.Reply.Array(len(source.history))
	for _, p := range source.history {
		if entry, exists := source.stream.Get(p.ID); exists {
			c.replyEntry(entry)
		} else {
			c.Reply.Array(2)
			c.replyID(p.ID)
			c.Reply.NullArray()
		}
	}
}

// await blocks the reader. Many may wait on one stream, so each is tried only when it will get an answer.
func (r *streamRead) await(c *Call, sources []streamSource) bool {
	if !c.MayBlock() {
		return false
	}
	what := wait{keys: r.keys, typeName: "stream", alsoGone: r.grouped, timeout: r.timeout}
	if r.grouped {
		name := string(r.group)
		what.worthTrying = func(_ string, value collection) bool {
			s := value.(*stream.Stream)
			g := s.Group(name)
			return g == nil || s.HasAfter(g.LastID)
		}
		return c.await(what)
	}
	// Later tries must read after the ID that $ means now.
	what.args = slices.Clone(c.Args)
	after := map[string]stream.ID{}
	for i, source := range slices.Backward(sources) {
		after[string(r.keys[i])] = source.after
		if string(r.ids[i]) == "$" {
			what.args[len(c.Args)-len(sources)+i] = source.after.Append(nil)
		}
	}
	what.worthTrying = func(key string, value collection) bool { return value.(*stream.Stream).HasAfter(after[key]) }
	return c.await(what)
}

// streamGone is the error for a group's reader whose stream was deleted, or replaced by another type, while it waited.
func (e *Engine) streamGone(replaced bool) Error {
	const text = " the stream key no longer exists"
	switch {
	case !e.UnblockWithNoGroup:
		return "UNBLOCKED" + text
	case replaced:
		return "WRONGTYPE" + text
	}
	return "NOGROUP" + text
}
