package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/schollz/progressbar/v3"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
)

// compare runs every race and writes the report. If a race fails or is
// interrupted, the rows before it are still reported.
func (s *session) compare(ctx context.Context, stdout, stderr io.Writer) error {
	ping, err := race.Ping(ctx, s.server, s.rtt)
	if err != nil {
		return err
	}
	out := &report.Report{
		Server:    target.Product(ctx, s.rdb),
		Keys:      s.keys[0],
		KeyCounts: s.keys,
		RTT:       report.Milliseconds(s.rtt),
		Ping:      report.Milliseconds(ping),
	}
	if s.addr != "" {
		out.Addr = s.server.String()
	}
	plan, err := s.plan(ctx, ping)
	if err != nil {
		return err
	}
	out.Seconds = plan[0][0].Duration.Seconds()

	bar := newProgressBar(stderr, len(plan)*len(plan[0]))
	for i := 0; i < len(plan) && err == nil; i++ {
		err = s.runWorkload(ctx, plan[i], out, bar)
	}
	_ = bar.Clear() // a bar that can't be erased is no reason to fail
	if leftover, ok := errors.AsType[*race.LeftoverError](err); ok && s.addr == "" {
		err = leftover.Cause // the keys go with the embedded server
	}
	if len(out.Results) == 0 {
		return err
	}
	out.Notes = s.backoffNote(context.WithoutCancel(ctx), out)
	return cmp.Or(err, s.write(out, stdout), brokenInvariant(out))
}

// runWorkload goes on without the loops once the script has proved unfit for them.
func (s *session) runWorkload(ctx context.Context, heats []race.Heat, out *report.Report, bar *progressbar.ProgressBar) error {
	w := heats[0].Workload
	agreement, unfit, err := s.try(ctx, heats[0])
	for i := 0; i < len(heats) && err == nil; i++ {
		if heat := heats[i]; unfit == "" {
			unfit, err = s.runHeat(ctx, heat, out, bar)
		} else if heat = withoutLoops(heat); len(heat.Specs) > 0 {
			_, err = s.runHeat(ctx, heat, out, bar)
		}
	}
	described := out.Latest(w.Name)
	if described == nil && err == nil {
		return fmt.Errorf("the script can't run as a loop: %w", unfit)
	} else if described == nil {
		return err
	}
	if described.Agreement = agreement; w.Findings != nil {
		described.Notes = append(described.Notes, w.Findings()...)
	}
	if unfit != "" {
		described.Notes = append(described.Notes, fmt.Sprintf("WATCH rows are missing, since the script can't run as a loop: %s.", unfit))
	}
	return err
}

// try compares the two ways of a user's script, if both are to race.
func (s *session) try(ctx context.Context, heat race.Heat) (*report.Agreement, race.Unfit, error) {
	if s.job == nil || !slices.ContainsFunc(heat.Specs, loops) || len(withoutLoops(heat).Specs) == 0 {
		return nil, "", nil
	}
	agreement, err := s.job.Try(ctx, s.rdb)
	if unfit, is := errors.AsType[race.Unfit](err); is {
		return nil, unfit, nil
	}
	return agreement, "", s.server.Explain(err)
}

func (s *session) runHeat(ctx context.Context, heat race.Heat, out *report.Report, bar *progressbar.ProgressBar) (unfit race.Unfit, _ error) {
	size := fmt.Sprintf("clients %d", heat.Specs[0].Clients)
	if len(s.keys) > 1 {
		size += fmt.Sprintf(", keys %d", heat.Specs[0].Keys)
	}
	bar.Describe(fmt.Sprintf("%-38.38s", report.Printable(heat.Workload.Name+", "+size)))
	results, err := heat.Run(ctx, s.rdb)
	if failure, ok := errors.AsType[*race.Failure](err); ok {
		return "", fmt.Errorf("%w [%s, %s, %s]", err, heat.Workload.Name, failure.Strategy, size)
	} else if err != nil {
		return "", err
	}
	for i, result := range results {
		if unfit = cmp.Or(unfit, result.Unfit); result.Unfit == "" {
			out.Add(heat.Workload, heat.Specs[i], result)
		}
	}
	_ = bar.Add(1) // nor is one that can't be drawn
	return unfit, nil
}

// backoffNote says so if the server may have held back the losers of a crowded key.
func (s *session) backoffNote(ctx context.Context, out *report.Report) []string {
	const crowd = 4
	crowded := func(row report.Row) bool { return row.Strategy.Loops() && row.Clients >= crowd && row.Aborts > 0 }
	if !strings.HasPrefix(out.Server, "Tandem") || !slices.ContainsFunc(out.Results, crowded) {
		return nil
	}
	// A user who may not read the setting gets the note, since it is on by default.
	if s.rdb.ConfigGet(ctx, "conflict-backoff").Val()["conflict-backoff"] == "no" {
		return nil
	}
	return []string{"The server's conflict-backoff shapes the WATCH rows that have four or more clients on a key: while busy, it answers " +
		"the losers up to 1 ms late, which saves aborts. Redis doesn't do that, so expect more of them there."}
}

func brokenInvariant(out *report.Report) error {
	i := slices.IndexFunc(out.Results, report.Row.Broken)
	if i < 0 {
		return nil
	}
	row := out.Results[i]
	return fmt.Errorf("%s broke the invariant of %s: %s", row.Strategy, row.Workload, row.Violation)
}
