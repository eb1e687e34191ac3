// Package rehearsal runs a script's commands without changing the real data.
//
// Writes are only collected. When a reply depends on them, a private engine
// takes in the part of each key that decides it, the writes are applied there,
// and Tandem's own command gives the reply. It is the reply that the real data
// would give, provided that no key named to the Source has changed since.
package rehearsal

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
)

// A Source runs reads on the real data, in one round trip, and returns their
// replies. The keys are those that the rehearsal depends on from now on.
type Source func(keys []string, reads [][]string) ([]Reply, error)

// ErrTorn means that the Source's replies can't all be true at once, so a key changed between them.
var ErrTorn = errors.New("a key changed while it was being read")

// An Obstacle says why a command can't be rehearsed.
type Obstacle string

func (o Obstacle) Error() string { return string(o) }

// A Command is one command of a script.
type Command struct {
	Args  []string
	Keys  []string
	Write bool
	// Line is the command's place in the script, for the caller's use.
	Line int
}

func (c *Command) name() string { return strings.ToLower(c.Args[0]) }

// A Write is a command that waits to be run on the real data. If its outcome was
// drawn by chance or from the clock, it has been changed to name that outcome.
type Write struct {
	Command
	// Foreseen is the reply that the script was given, or nil if it was given none.
	Foreseen Reply

	involved bool // a reply has depended on it
	applied  bool // to the private engine
}

// A Rehearsal serves one run of a script after another. It is not safe for concurrent use.
type Rehearsal struct {
	stage  *stage
	source Source
	keys   map[string]*key
	order  []*key // in the order of their first use
	writes []*Write
}

// New returns a Rehearsal, which needs Begin before its first command.
func New() *Rehearsal { return &Rehearsal{stage: newStage(), keys: map[string]*key{}} }

// Begin forgets the previous run.
func (r *Rehearsal) Begin(source Source) {
	r.clearStage()
	r.stage.now = time.Now()
	clear(r.keys)
	r.source, r.order, r.writes = source, r.order[:0], nil
}

// Describe returns a data command with its keys, and Tandem's declaration of it. That is nil for any other command.
func (r *Rehearsal) Describe(args []string) (Command, *engine.Command) {
	c, declared := Command{Args: args}, r.stage.lookup(args)
	if declared != nil && declared.Accepts(len(args)) {
		c.Write = declared.Flags&engine.Write != 0
		for name := range declared.KeysIn(asBytes(args)) {
			c.Keys = append(c.Keys, string(name))
		}
	}
	return c, declared
}

// Writes returns what the run would do to the real data, in order.
func (r *Rehearsal) Writes() []*Write { return r.writes }

// Copied returns the keys that had to be copied whole.
func (r *Rehearsal) Copied() (names []string) {
	for _, k := range r.order {
		if k.dump != "" {
			names = append(names, k.name)
		}
	}
	return names
}

// Queue takes a write whose reply nobody sees. It costs no read unless a later reply depends on it.
func (r *Rehearsal) Queue(c Command) *Write {
	w := &Write{Command: c}
	r.writes = append(r.writes, w)
	for _, name := range c.Keys {
		k := r.key(name)
		k.writes = append(k.writes, w)
	}
	return w
}

// Answer returns a command's reply. A write is queued too, unless it fails or changes nothing.
func (r *Rehearsal) Answer(c Command) (Reply, error) {
	written := slices.ContainsFunc(c.Keys, func(name string) bool { return len(r.key(name).writes) > 0 })
	if !c.Write && !written && !mayBlock(c) {
		return r.pass(c)
	}
	if read := counterpart(c); read != nil && !written {
		if reply, err := r.pass(Command{Args: read, Keys: c.Keys}); err != nil || !reply.Failed() {
			return r.remove(c, reply), err
		}
	}
	if err := r.prepare(c); err != nil {
		return nil, err
	}
	if !c.Write {
		return r.read(c)
	}
	w, before := &Write{Command: c}, r.stage.engine.Changes()
	drawn := r.draw(w)
	reply := r.apply(w)
	if r.stage.engine.Changes() != before {
		queued := r.Queue(w.Command)
		queued.involved, queued.applied, queued.Foreseen = true, true, reply
	}
	if drawn != nil {
		return drawn, nil
	}
	return reply, nil
}

// counterpart returns the read that finds what a removal will take, where a stand-in would need far more.
func counterpart(c Command) []string {
	switch c.name() {
	case "zremrangebyscore":
		return []string{"zcount", c.Args[1], c.Args[2], c.Args[3]}
	case "zremrangebylex":
		return []string{"zlexcount", c.Args[1], c.Args[2], c.Args[3]}
	case "lrem":
		if n, ok := index(c.Args[2]); ok {
			return []string{"lpos", c.Args[1], c.Args[3], "rank", strconv.Itoa(cmp.Or(max(min(n, 1), -1), 1)), "count", strconv.Itoa(max(n, -n))}
		}
	}
	return nil
}

// remove queues a removal, given its counterpart's reply: a count, or a list of places.
func (r *Rehearsal) remove(c Command, found Reply) Reply {
	n := found.Int() + int64(len(found.Items()))
	reply := Reply(redcon.AppendInt(nil, n))
	if n > 0 {
		r.Queue(c).Foreseen = reply
	}
	return reply
}

// mayBlock picks out the read that would wait if it were sent outside a script.
func mayBlock(c Command) bool {
	return c.name() == "xread" && slices.ContainsFunc(c.Args, is("block"))
}

func is(word string) func(string) bool {
	return func(arg string) bool { return strings.EqualFold(arg, word) }
}

func (r *Rehearsal) key(name string) *key {
	k := r.keys[name]
	if k == nil {
		k = &key{name: name}
		r.keys[name], r.order = k, append(r.order, k)
	}
	return k
}

// pass sends a read of unwritten keys as it is.
func (r *Rehearsal) pass(c Command) (Reply, error) {
	var only *key
	if len(c.Keys) == 1 && !strings.Contains(c.name(), "rand") {
		only = r.key(c.Keys[0])
		if reply := only.heard(c.Args...); reply != nil {
			return reply, nil
		}
	}
	replies, err := r.source(r.watch(c.Keys), [][]string{c.Args})
	if err != nil {
		return nil, err
	}
	if only != nil {
		only.learn(c.Args, replies[0])
	}
	return replies[0], nil
}

// watch returns those of the keys that the source hasn't been told of.
func (r *Rehearsal) watch(names []string) (fresh []string) {
	for _, name := range names {
		if k := r.key(name); !k.watched {
			k.watched, fresh = true, append(fresh, name)
		}
	}
	return fresh
}

// prepare brings the private engine to where it can answer a command.
func (r *Rehearsal) prepare(c Command) error {
	r.involve(c.Keys)
	for _, w := range r.writes {
		if w.involved && !w.applied {
			if err := r.require(w.Command, false); err != nil {
				return err
			}
		}
	}
	if err := r.require(c, true); err != nil {
		return err
	}
	return r.refresh()
}

// involve marks the writes that these keys depend on, through other keys too.
func (r *Rehearsal) involve(names []string) {
	for _, name := range names {
		for _, w := range r.key(name).writes {
			if !w.involved {
				w.involved = true
				r.involve(w.Keys)
			}
		}
	}
}

func (r *Rehearsal) require(c Command, seen bool) error {
	declared := r.stage.lookup(c.Args)
	if declared == nil {
		return Obstacle("a reply depends on " + strings.ToUpper(c.Args[0]) + ", which Tandem doesn't have")
	}
	for position, name := range c.Keys {
		r.key(name).require(use{name: c.name(), group: declared.Group, args: c.Args, position: position, seen: seen})
	}
	return nil
}

// refresh fetches what the keys lack, and applies the writes that are involved. If a
// stand-in has to change beneath writes that were applied to it, they are all applied anew.
func (r *Rehearsal) refresh() error {
	if err := r.fetch(); err != nil {
		return err
	}
	if slices.ContainsFunc(r.order, func(k *key) bool { return k.staged && k.stale }) {
		r.clearStage()
	}
	for _, k := range r.order {
		if k.wanted && !k.staged {
			if err := k.build(r.stage); err != nil {
				return err
			}
		}
	}
	for _, w := range r.writes {
		if w.involved && !w.applied {
			r.draw(w)
			r.apply(w)
		}
	}
	return nil
}

func (r *Rehearsal) clearStage() {
	for _, k := range r.order {
		if k.staged {
			r.stage.run("del", k.name)
			k.staged = false
		}
	}
	for _, w := range r.writes {
		w.applied = false
	}
}

// fetch goes on until no key has a question left, since one reply may raise another.
func (r *Rehearsal) fetch() error {
	for {
		var names []string
		var reads [][]string
		for _, k := range r.order {
			for _, read := range k.questions() {
				names, reads = append(names, k.name), append(reads, read)
			}
		}
		if len(reads) == 0 {
			return nil
		}
		replies, err := r.source(r.watch(names), reads)
		if err != nil {
			return err
		}
		for i, read := range reads {
			if err := r.keys[names[i]].answered(read, replies[i]); err != nil {
				return err
			}
		}
	}
}

// read answers from the stand-ins, and adds what they leave out to a count.
func (r *Rehearsal) read(c Command) (Reply, error) {
	if name := c.name(); name == "zrank" || name == "zrevrank" {
		return r.rank(c)
	}
	reply := r.stage.run(c.Args...)
	if len(c.Keys) == 1 {
		reply = reply.plus(r.key(c.Keys[0]).unseen(c.Args))
	}
	return reply, nil
}

// rank counts the members on one side of a score, and fetches only those that share it.
func (r *Rehearsal) rank(c Command) (Reply, error) {
	k := r.key(c.Keys[0])
	score := r.stage.run("zscore", k.name, c.Args[2])
	if score.Null() || score.Failed() || !k.partial {
		return r.stage.run(c.Args...), nil
	}
	before := []string{"zcount", k.name, "-inf", "(" + score.Text()}
	if c.name() == "zrevrank" {
		before = []string{"zcount", k.name, "(" + score.Text(), "+inf"}
	}
	k.count(before)
	k.look(window{low: score.Text(), high: score.Text()})
	if err := r.refresh(); err != nil {
		return nil, err
	}
	return r.stage.run(c.Args...).plus(k.unseen(before)), nil
}

// apply runs a write on the private engine.
func (r *Rehearsal) apply(w *Write) Reply {
	w.applied = true
	reply := r.stage.run(w.Args...)
	switch w.name() {
	case "xadd":
		w.Args = withID(w.Args, reply)
	case "lpush", "rpush", "lpushx", "rpushx":
		reply = reply.plus(r.key(w.Keys[0]).unseen([]string{"llen", w.Keys[0]}))
	}
	for _, name := range w.Keys {
		r.key(name).settle(r.stage)
	}
	return reply
}

// draw turns an SPOP into the SREM of members that it draws, and returns the SPOP's reply.
// It returns nil, and leaves the write alone, if there is nothing to draw.
func (r *Rehearsal) draw(w *Write) Reply {
	if w.name() != "spop" {
		return nil
	}
	count, ok := popCount(w.Args)
	if !ok || count == 0 {
		return nil
	}
	members := r.stage.run("srandmember", w.Args[1], strconv.Itoa(count+1)).texts()
	members = slices.DeleteFunc(members, func(member string) bool { return member == filler })
	if len(members) == 0 {
		return nil
	}
	rand.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	members = members[:min(count, len(members))]
	several := len(w.Args) > 2
	w.Args = append([]string{"SREM", w.Args[1]}, members...)
	if several {
		return bulks(members)
	}
	return bulk(members[0])
}

// withID puts the id that an XADD gave in the place of its *.
func withID(args []string, reply Reply) []string {
	if reply.Null() || reply.Failed() {
		return args
	}
	args = slices.Clone(args)
	args[IDPosition(args)] = reply.Text()
	return args
}

// IDPosition returns where the id stands in an XADD, or the last position if there is none.
func IDPosition(args []string) int {
	for i := 2; i < len(args); i++ {
		switch strings.ToLower(args[i]) {
		case "nomkstream", "keepref", "delref", "acked":
		case "maxlen", "minid", "limit":
			if i++; i < len(args) && (args[i] == "~" || args[i] == "=") {
				i++
			}
		default:
			return i
		}
	}
	return len(args) - 1
}
