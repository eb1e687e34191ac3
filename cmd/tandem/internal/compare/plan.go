package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
)

// Without --duration the rows share defaultTotal, which with the untimed work
// keeps a run with no flags under half a minute.
const (
	defaultTotal    = 18 * time.Second
	defaultShortest = 300 * time.Millisecond
	defaultLongest  = 2 * time.Second
)

// compare runs every race and writes the report. If a race fails or is
// interrupted, the rows before it are still reported.
func (s *session) compare(ctx context.Context, stdout, stderr io.Writer) error {
	ping, err := race.Ping(ctx, s.server, s.rtt)
	if err != nil {
		return err
	}
	out := &report.Report{
		Server: target.Product(ctx, s.rdb),
		Keys:   s.keys,
		RTT:    report.Milliseconds(s.rtt),
		Ping:   report.Milliseconds(ping),
	}
	if s.addr != "" {
		out.Addr = s.server.String()
	}
	races, err := s.plan(ctx)
	if err != nil {
		return err
	}
	out.Seconds = races[0].Duration.Seconds()

	err = s.runAll(ctx, races, out, stderr)
	if len(out.Results) == 0 {
		return err
	}
	return cmp.Or(err, s.write(out, stdout), brokenInvariant(out))
}

// plan lists the races, leaving out the native ones that the server can't run.
func (s *session) plan(ctx context.Context) ([]race.Race, error) {
	var races []race.Race
	for _, w := range s.workloads {
		native, err := s.findNative(ctx, &w)
		if err != nil {
			return nil, err
		}
		for _, clients := range s.clients {
			for _, strategy := range s.strategies {
				if strategy == race.Native && native == "" {
					continue
				}
				spec := race.Spec{Strategy: strategy, Native: native, Prefix: s.prefix, Keys: s.keys, Clients: clients}
				races = append(races, race.Race{Spec: spec, Workload: w, Server: s.server, RTT: s.rtt})
			}
		}
	}
	if len(races) == 0 {
		return nil, errors.New("--strategy native: this server has no single command for that workload")
	}
	share := (defaultTotal / time.Duration(len(races))).Truncate(10 * time.Millisecond)
	for i := range races {
		races[i].Duration = cmp.Or(s.duration, min(max(share, defaultShortest), defaultLongest))
	}
	return races, nil
}

// findNative returns the first of a workload's single commands that the server
// runs for this user, or "" if there is none or none is wanted. It notes which.
func (s *session) findNative(ctx context.Context, w *race.Workload) (string, error) {
	if !slices.Contains(s.strategies, race.Native) || len(w.Natives) == 0 {
		return "", nil
	}
	key := s.prefix + "probe"
	ctx = context.WithoutCancel(ctx)
	defer s.rdb.Del(ctx, key)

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
	w.Notes = append(w.Notes, "There is no native row, since the server doesn't run "+strings.Join(tried, " or ")+".")
	return "", nil
}

func (s *session) runAll(ctx context.Context, races []race.Race, out *report.Report, stderr io.Writer) error {
	bar := newProgressBar(stderr, len(races))
	defer bar.Clear() //nolint:errcheck // a bar that can't be erased is no reason to fail
	for i, r := range races {
		name := report.Printable(fmt.Sprintf("%s, %s, clients %d", r.Workload.Name, r.Strategy, r.Clients))
		bar.Describe(fmt.Sprintf("%-38s", name))
		_ = bar.Set(i) // nor is one that can't be drawn
		result, err := r.Run(ctx, s.rdb)
		if leftover, ok := errors.AsType[*race.LeftoverError](err); ok && s.addr == "" {
			err = leftover.Cause // the keys go with the embedded server
		}
		if err != nil {
			return fmt.Errorf("%w [%s]", err, name)
		}
		out.Add(r, result)
	}
	return nil
}

func brokenInvariant(out *report.Report) error {
	i := slices.IndexFunc(out.Results, report.Row.Broken)
	if i < 0 {
		return nil
	}
	row := out.Results[i]
	return fmt.Errorf("%s broke the invariant of %s: %s", row.Strategy, row.Workload, row.Violation)
}
