package userscript

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/scripting"
)

// runOptimistic runs the script in this process until an attempt commits, and
// returns the reply that EVALSHA would have given at that instant.
func (p *program) runOptimistic(ctx context.Context, rdb *redis.Client, lua *scripting.Remote, in input) (reply []byte, err error) {
	for {
		err = rdb.Watch(ctx, func(tx *redis.Tx) (err error) {
			a := attempt{program: p, tx: tx, prefix: in.prefix}
			reply, err = a.run(ctx, lua, in)
			return err
		})
		if !errors.Is(err, redis.TxFailedErr) {
			return reply, err
		}
	}
}

// An attempt is one run of the script. Each read is WATCHed and sent at once,
// and the writes wait for one MULTI and EXEC at the end.
type attempt struct {
	*program
	tx      *redis.Tx
	prefix  string
	watched []string
	writes  []write
}

type write struct {
	scripting.RemoteCall
	keys []string
	cmd  *redis.RawCmd
}

func (a *attempt) run(ctx context.Context, lua *scripting.Remote, in input) ([]byte, error) {
	limited, cancel := context.WithTimeout(ctx, a.timeout)
	defer cancel()
	reply, err := lua.Run(limited, in.keys, in.args, func(call scripting.RemoteCall) ([]byte, error) { return a.send(ctx, call) })
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%s ran for over %s", a.path, a.timeout)
	} else if err != nil {
		return nil, err
	}
	// Also when the script only read, or failed: it may have seen a state that
	// never existed, and only EXEC can tell. A script that fails keeps its writes.
	if err := a.commit(ctx); err != nil {
		return nil, err
	}
	for _, w := range a.writes {
		if text, failed := errorText(w.cmd.Val()); failed {
			return nil, a.errorf(w.Line, "%s", text)
		}
		if w.Returned {
			reply = w.cmd.Val()
		}
	}
	return reply, nil
}

// send handles one redis.call.
func (a *attempt) send(ctx context.Context, call scripting.RemoteCall) ([]byte, error) {
	name := strings.ToUpper(call.Args[0])
	c, ok := a.allowed[strings.ToLower(name)]
	if !ok {
		return nil, a.errorf(call.Line, "%s is not a command that compare can keep within its prefix", name)
	}
	keys := c.keys(call.Args)
	for _, key := range keys {
		if !strings.HasPrefix(key, a.prefix) {
			return nil, a.errorf(call.Line,
				"%s names the key %q, which is outside the prefix that compare owns; pass it with --script-key", name, key)
		}
	}
	cmd := redis.NewRawCmd(ctx, arguments(call.Args)...)
	if !c.write {
		return a.read(ctx, call.Line, cmd, keys)
	}
	if !call.Dropped && !call.Returned {
		return nil, a.errorf(call.Line, "the reply of %s is used, and a WATCH loop gets no reply to a write until its end", name)
	}
	a.writes = append(a.writes, write{call, keys, cmd})
	return []byte("+QUEUED\r\n"), nil
}

func (a *attempt) read(ctx context.Context, line int, cmd *redis.RawCmd, keys []string) ([]byte, error) {
	watch := []string{"watch"}
	for _, key := range keys {
		for _, w := range a.writes {
			if slices.Contains(w.keys, key) {
				return nil, a.errorf(line, "%s reads %q after line %d wrote it, and a WATCH loop sends no write until its end",
					strings.ToUpper(cmd.Name()), strings.TrimPrefix(key, a.prefix), w.Line)
			}
		}
		if !slices.Contains(a.watched, key) {
			a.watched, watch = append(a.watched, key), append(watch, key)
		}
	}
	_, err := a.tx.Pipelined(ctx, func(pipe redis.Pipeliner) error {
		if len(watch) > 1 {
			pipe.Do(ctx, arguments(watch)...)
		}
		return pipe.Process(ctx, cmd)
	})
	return cmd.Val(), err
}

func (a *attempt) commit(ctx context.Context) error {
	if len(a.watched) == 0 && len(a.writes) == 0 {
		return nil
	}
	multi := a.tx.TxPipeline()
	for _, w := range a.writes {
		if err := multi.Process(ctx, w.cmd); err != nil {
			return err
		}
	}
	if len(a.writes) == 0 {
		multi.Ping(ctx) // go-redis won't send an empty transaction
	}
	_, err := multi.Exec(ctx)
	return err
}

// arguments converts to the type that go-redis takes.
func arguments(words []string) []any {
	args := make([]any, len(words))
	for i, word := range words {
		args[i] = word
	}
	return args
}
