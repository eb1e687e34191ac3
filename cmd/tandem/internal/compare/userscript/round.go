package userscript

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/scripting"
)

type round struct {
	*job
	spec    race.Spec
	luas    []*scripting.Remote // one for each client, unless the server runs the script
	seq     atomic.Int64
	tallies []tally // one for each value of {key}

	refusal   atomic.Pointer[string] // the latest error that the script returned
	succeeded atomic.Bool
}

type tally struct {
	accepted, declined atomic.Int64
}

func (r *round) input(op operation) input {
	op.prefix = r.spec.Prefix
	return input{prefix: op.prefix, keys: expand(r.keys, op), args: expand(r.args, op)}
}

func (r *round) Fill(ctx context.Context, rdb *redis.Client) error {
	r.tallies = make([]tally, r.spec.Keys)
	if r.spec.Strategy != race.Script {
		for range r.spec.Clients {
			lua, err := scripting.NewRemote(r.main.text)
			if err != nil {
				return err
			}
			r.luas = append(r.luas, lua)
		}
	}
	for key := 0; r.setup != nil && key < r.spec.Keys; key++ {
		in := r.input(operation{key: key})
		err := r.setup.script.Run(ctx, rdb, in.keys, arguments(in.args)...).Err()
		if err != nil && !errors.Is(err, redis.Nil) {
			return r.setup.failure(err.Error())
		}
	}
	return nil
}

func (r *round) Do(ctx context.Context, rdb *redis.Client, client int) (bool, error) {
	key := rand.N(r.spec.Keys)
	reply, err := r.call(ctx, rdb, client, r.input(operation{key: key, client: client, seq: r.seq.Add(1)}))
	if err != nil {
		return false, err
	}
	text, refused := errorText(reply)
	if refused {
		if !isRefusal(text) {
			return false, r.explain(text)
		}
		r.refusal.Store(&text)
	}
	if refused || string(reply) == ":0\r\n" || string(reply) == "$-1\r\n" && r.answers {
		r.tallies[key].declined.Add(1)
		return false, nil
	}
	r.tallies[key].accepted.Add(1)
	r.succeeded.Store(true)
	return true, nil
}

// call returns the script's reply in RESP2.
func (r *round) call(ctx context.Context, rdb *redis.Client, client int, in input) ([]byte, error) {
	if r.spec.Strategy != race.Script {
		return r.main.runOptimistic(ctx, rdb, r.luas[client], in)
	}
	evalsha := []string{"evalsha", r.main.script.Hash(), strconv.Itoa(len(in.keys))}
	return rdb.DoRaw(ctx, arguments(slices.Concat(evalsha, in.keys, in.args))...).Result()
}

// explain adds the likeliest cause of a failure on a first try.
func (r *round) explain(text string) error {
	err := r.main.failure(text)
	if n := r.main.highest("ARGV"); n > len(r.args) {
		return fmt.Errorf("%w (it reads ARGV[%d]; give each argument with --script-arg)", err, n)
	}
	if n := r.main.highest("KEYS"); n > len(r.keys) {
		return fmt.Errorf("%w (it reads KEYS[%d]; give each key with --script-key)", err, n)
	}
	return err
}

func (r *round) Check(ctx context.Context, rdb *redis.Client) error {
	// A script that only ever said no was called wrongly, and its figures mean nothing.
	if refusal := r.refusal.Load(); refusal != nil && !r.succeeded.Load() {
		return r.explain("no call succeeded: " + *refusal)
	}
	for key := 0; r.check != nil && key < r.spec.Keys; key++ {
		t := &r.tallies[key]
		reply, err := r.check.script.Run(ctx, rdb, r.input(operation{key: key}).keys, t.accepted.Load(), t.declined.Load()).Result()
		_, answered := errors.AsType[redis.Error](err)
		switch {
		case errors.Is(err, redis.Nil):
			return race.Violationf("%s didn't return true", r.check.path)
		case answered && isRefusal(err.Error()):
			return race.Violationf("%s says: %v", r.check.path, err)
		case err != nil:
			return r.check.failure(err.Error())
		case reply != int64(1):
			return race.Violationf("%s says: %v", r.check.path, reply)
		}
	}
	return nil
}

// Clear has to scan, since a script can make up keys of its own under the prefix.
func (r *round) Clear(ctx context.Context, rdb *redis.Client) error {
	for cursor := uint64(0); ; {
		keys, next, err := rdb.Scan(ctx, cursor, r.spec.Prefix+"*", 1000).Result()
		if err == nil && len(keys) > 0 {
			err = rdb.Del(ctx, keys...).Err()
		}
		if cursor = next; err != nil || cursor == 0 {
			return err
		}
	}
}

func errorText(reply []byte) (string, bool) {
	if len(reply) == 0 || reply[0] != '-' {
		return "", false
	}
	return strings.TrimSpace(string(reply[1:])), true
}

// isRefusal tells an error that a script chose to return from one that befell it.
func isRefusal(text string) bool {
	code, _, _ := strings.Cut(text, " ")
	switch code {
	case "NOSCRIPT", "NOPERM", "NOAUTH", "BUSY", "OOM", "READONLY", "LOADING", "MISCONF", "NOREPLICAS", "MASTERDOWN",
		"MOVED", "ASK", "CROSSSLOT", "CLUSTERDOWN", "TRYAGAIN":
		return false
	}
	return !strings.Contains(text, "user_script") && !strings.Contains(text, " script: ")
}
