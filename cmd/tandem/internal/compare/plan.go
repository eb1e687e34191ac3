package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// Without --duration the rows share defaultTotal, which with the untimed work
// keeps a run with no flags under half a minute.
const (
	defaultTotal    = 18 * time.Second
	defaultShortest = 250 * time.Millisecond
	defaultLongest  = 2 * time.Second
)

// plan lists the heats of each workload, without the strategies that it or the server lacks.
func (s *session) plan(ctx context.Context, ping time.Duration) (plan [][]race.Heat, err error) {
	var rows int
	for _, w := range s.workloads {
		strategies, native, err := s.findStrategies(ctx, &w)
		if err != nil {
			return nil, err
		}
		if len(strategies) == 0 {
			continue
		}
		var heats []race.Heat
		for _, keys := range s.keys {
			for _, clients := range s.clients {
				heat := race.Heat{Workload: w, Server: s.server, RTT: s.rtt, Ping: ping}
				for _, strategy := range strategies {
					heat.Specs = append(heat.Specs, race.Spec{Strategy: strategy, Native: native, Prefix: s.prefix, Keys: keys, Clients: clients})
				}
				heats, rows = append(heats, heat), rows+len(strategies)
			}
		}
		plan = append(plan, heats)
	}
	if rows == 0 && s.strategies[0] == race.Native {
		return nil, errors.New("--strategy native: this server has no single command for that workload")
	} else if rows == 0 {
		return nil, errors.New("--strategy exec-if: it needs a server whose EXEC takes conditions, and a built-in workload whose state is strings")
	}
	share := (defaultTotal / time.Duration(rows)).Truncate(10 * time.Millisecond)
	for _, heats := range plan {
		for i := range heats {
			heats[i].Duration = cmp.Or(s.duration, min(max(share, defaultShortest), defaultLongest))
		}
	}
	return plan, nil
}

// findStrategies returns those of the wanted ones that can run a workload, and its native command.
// It notes what the server lacks.
func (s *session) findStrategies(ctx context.Context, w *race.Workload) (strategies []race.Strategy, native string, err error) {
	key := s.prefix + "probe"
	ctx = context.WithoutCancel(ctx)
	defer s.rdb.Del(ctx, key)
	for _, strategy := range s.strategies {
		runs := true
		switch strategy {
		case race.Native:
			native, err = s.findNative(ctx, w, key)
			runs = native != ""
		case race.ExecIf:
			runs, err = s.takesConditions(ctx, w, key)
		}
		if err != nil {
			return nil, "", err
		} else if runs {
			strategies = append(strategies, strategy)
		}
	}
	return strategies, native, nil
}

// findNative returns the first of a workload's single commands that the server runs for this user, or "".
func (s *session) findNative(ctx context.Context, w *race.Workload, key string) (string, error) {
	var tried []string
	for _, command := range w.Natives {
		args := []any{command[0], key}
		for _, arg := range command[1:] {
			args = append(args, arg)
		}
		err := s.rdb.Do(ctx, args...).Err()
		if err == nil {
			w.Notes = append(w.Notes, "The native command is "+command[0]+".")
			return command[0], nil
		}
		if _, refused := errors.AsType[redis.Error](err); !refused {
			return "", err
		}
		tried = append(tried, command[0])
	}
	if len(tried) > 0 {
		w.Notes = append(w.Notes, "There is no native row, since the server doesn't run "+strings.Join(tried, " or ")+".")
	}
	return "", nil
}

func (s *session) takesConditions(ctx context.Context, w *race.Workload, key string) (bool, error) {
	if !w.Conditional {
		return false, nil
	}
	// A connection of its own, since some servers stay in MULTI after refusing an EXEC.
	rdb, err := s.server.Connect(ctx)
	if err != nil {
		return false, err
	}
	defer rdb.Close()
	pipe := rdb.Pipeline()
	pipe.Do(ctx, "multi")
	exec := pipe.Do(ctx, "exec", "ifne", key, "")
	_, _ = pipe.Exec(ctx) // each command keeps its own error
	if _, refused := errors.AsType[redis.Error](exec.Err()); refused {
		w.Notes = append(w.Notes, fmt.Sprintf("There is no %s row, since the server's EXEC takes no conditions.", race.ExecIf))
		return false, nil
	}
	return true, exec.Err()
}

func loops(spec race.Spec) bool { return spec.Strategy.Loops() }

// withoutLoops returns a heat of the other strategies.
func withoutLoops(heat race.Heat) race.Heat {
	heat.Specs = slices.DeleteFunc(slices.Clone(heat.Specs), loops)
	return heat
}
