package userscript

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
	"github.com/tandemkv/tandem/scripting"
)

// mostTorn bounds the attempts in a row whose reads contradict each other although EXEC found no change.
const mostTorn = 1000

// errSurprise means that a write which was queued unseen has failed. The script would
// have stopped there and the transaction didn't, so the data is no longer the script's.
var errSurprise = errors.New("a queued write failed")

// A loop runs the script in this process, as a WATCH loop, for one client.
type loop struct {
	*Job
	lua       *scripting.Remote
	rehearsal *rehearsal.Rehearsal
	// unguarded means that WATCH is dropped, so that anything may happen to the data.
	unguarded bool
	// trace, if set, is told of every command and round trip.
	trace *trace
}

func (j *Job) newLoop() (*loop, error) {
	lua, err := j.main.remote()
	return &loop{Job: j, lua: lua, rehearsal: rehearsal.New()}, err
}

// run makes attempts until one commits, and returns what the script would have given at that instant.
func (l *loop) run(ctx context.Context, rdb *redis.Client, in input, witness bool) (result result, err error) {
	for torn := 0; ; {
		if err := race.Ready(ctx); err != nil {
			return result, err
		}
		a := attempt{loop: l, witness: witness}
		err = rdb.Watch(ctx, func(tx *redis.Tx) (err error) {
			a.tx = tx
			result, err = a.run(ctx, in)
			return err
		})
		if errors.Is(err, rehearsal.ErrTorn) && torn < mostTorn {
			torn++
		} else if !errors.Is(err, redis.TxFailedErr) {
			return result, err
		}
	}
}

// An attempt is one run of the script. Each read is WATCHed and sent at once,
// and the writes wait for one MULTI and EXEC at the end.
type attempt struct {
	*loop
	tx      *redis.Tx
	witness bool

	watching bool
	reads    int
	// unseen are the writes that the script wasn't given a reply to.
	unseen map[*rehearsal.Write]unseenWrite
	// copiedAt is the first line that needed a whole key.
	copiedAt int
}

type unseenWrite struct{ returned, caught bool }

func (a *attempt) run(ctx context.Context, in input) (result, error) {
	a.trace.restart()
	a.rehearsal.Begin(func(keys []string, reads [][]string) ([]rehearsal.Reply, error) { return a.fetch(ctx, keys, reads) })
	limited, cancel := context.WithTimeout(ctx, a.timeout)
	defer cancel()
	reply, err := a.lua.Run(limited, in.keys, in.args, a.send)
	if err != nil {
		// It may have come of a state that never existed, which only EXEC can tell.
		_, _, failure := a.commit(ctx, nil)
		return result{}, cmp.Or(failure, a.stopped(err))
	}
	// A script that has failed keeps its writes, so they are committed all the same.
	writes := a.rehearsal.Writes()
	replies, wrote, err := a.commit(ctx, writes)
	if err != nil {
		return result{}, err
	}
	for i, w := range writes {
		unseen, blind := a.unseen[w]
		switch {
		case blind && replies[i].Failed() && !unseen.caught:
			a.lessons.doubt(w.Command, replies[i])
			err = errSurprise
		case unseen.returned:
			reply = throughLua(replies[i])
		case w.Foreseen != nil && err == nil && !a.unguarded && !w.Foreseen.Matches(replies[i]):
			err = a.unfit(w.Line, fmt.Sprintf("the loop worked out %s as the reply of %s, and the server gave %s",
				brief(w.Foreseen.String()), strings.ToUpper(w.Args[0]), brief(replies[i].String())))
		}
	}
	if a.copiedAt > 0 {
		a.lessons.copied(a.copiedAt)
	}
	return result{reply: reply, witnessed: a.witness || len(writes) == 0, wrote: wrote, copied: a.copiedAt > 0}, err
}

// stopped words what ended the script from outside.
func (l *loop) stopped(err error) error {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%s ran for over %s", l.main.path, l.timeout)
	case strings.HasSuffix(err.Error(), "works only on a server"):
		return race.Unfit(l.main.path + ":" + strings.TrimPrefix(err.Error(), "line "))
	}
	return err
}

func (l *loop) unfit(line int, reason string) error {
	return race.Unfit(l.main.errorf(line, "%s", reason).Error())
}

// admit is describe, behind the guard.
func (l *loop) admit(call scripting.RemoteCall) (rehearsal.Command, rehearsal.Reply, error) {
	c, refusal, err := l.commands.describe(l.rehearsal, call.Args)
	if c.Line = call.Line; refusal == nil && l.main.guard != nil {
		if err := l.main.guard.check(c); err != nil {
			return c, nil, l.main.errorf(c.Line, "%v", err)
		}
	}
	return c, refusal, err
}

// send handles one redis.call or redis.pcall.
func (a *attempt) send(call scripting.RemoteCall) ([]byte, error) {
	c, reply, err := a.admit(call)
	blind := c.Write && (call.Dropped || call.Returned) && !a.lessons.doubts(c)
	queued := len(a.rehearsal.Writes())
	switch {
	case err != nil || reply != nil:
	case blind:
		a.queue(c, unseenWrite{returned: call.Returned, caught: a.lua.Caught()})
	case c.Write && publishes(strings.ToLower(c.Args[0])):
		reply, err = a.publish(c)
	default:
		if reply, err = a.rehearsal.Answer(c); a.copiedAt == 0 && len(a.rehearsal.Copied()) > 0 {
			a.copiedAt = c.Line
		}
	}
	if obstacle, is := errors.AsType[rehearsal.Obstacle](err); is {
		return nil, a.unfit(c.Line, string(obstacle))
	}
	a.trace.command(c, reply, a.rehearsal.Writes()[queued:])
	if reply == nil {
		reply = rehearsal.Reply("+QUEUED\r\n")
	}
	return reply, err
}

func (a *attempt) queue(c rehearsal.Command, unseen unseenWrite) {
	if a.unseen == nil {
		a.unseen = map[*rehearsal.Write]unseenWrite{}
	}
	a.unseen[a.rehearsal.Queue(c)] = unseen
}

// publish answers with the channel's subscribers of this moment, which nothing can hold until EXEC.
func (a *attempt) publish(c rehearsal.Command) (rehearsal.Reply, error) {
	count := "numsub"
	if strings.EqualFold(c.Args[0], "spublish") {
		count = "shardnumsub"
	}
	reply, err := a.rehearsal.Answer(rehearsal.Command{Args: []string{"pubsub", count, c.Args[1]}})
	if items := reply.Items(); len(items) == 2 {
		a.queue(c, unseenWrite{caught: true})
		return items[1], nil
	}
	return reply, err
}

func (a *attempt) fetch(ctx context.Context, keys []string, reads [][]string) ([]rehearsal.Reply, error) {
	a.reads += len(reads)
	commands := reads
	if len(keys) > 0 {
		a.watching, commands = true, append([][]string{append([]string{"watch"}, keys...)}, reads...)
	}
	replies, err := exchange(ctx, a.tx.Pipeline(), commands)
	if err != nil {
		return nil, err
	}
	a.trace.trip(commands, replies)
	if len(keys) > 0 && replies[0].Failed() {
		return nil, errors.New("WATCH: " + replies[0].Text())
	}
	return replies[len(commands)-len(reads):], nil
}

// commit sends the writes. Without any, EXEC still confirms that several reads belong together.
func (a *attempt) commit(ctx context.Context, writes []*rehearsal.Write) (replies []rehearsal.Reply, wrote bool, err error) {
	var commands [][]string
	for _, w := range writes {
		commands = append(commands, w.Args)
	}
	switch {
	case len(writes) == 0 && !a.watching:
	case len(writes) == 0 && a.reads == 1:
		a.trace.trip([][]string{{"unwatch"}}, nil)
		err = a.tx.Unwatch(ctx).Err()
	case len(writes) == 0:
		a.trace.trip([][]string{{"multi"}, {"exec"}}, nil)
		_, err = exchange(ctx, a.tx.TxPipeline(), [][]string{{"ping"}}) // go-redis won't send an empty transaction
	default:
		replies, wrote, err = transact(ctx, a.tx.TxPipeline(), commands, a.witness)
		a.trace.transaction(commands, replies)
	}
	return replies, wrote, err
}
