package compare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/examples"
)

// An ending is what one way of running the failing sequence gave and left.
type ending struct {
	style   string
	replies []string // one for each command, or none if the whole call failed
	failure error    // the error that reached the client
	data    []string
}

// showFailure runs examples/norollback three ways, and prints what the server
// answered and kept.
func (s *session) showFailure(ctx context.Context, stdout io.Writer) error {
	endings, err := s.runFailures(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	var out strings.Builder
	out.WriteString("Three writes, starting from: from = 100, log = text, to = 0.\n" +
		"The second fails, because log is not a list.\n\n")

	table := tabwriter.NewWriter(&out, 0, 0, 3, ' ', 0)
	row := func(label string, cell func(ending) string) {
		cells := []string{label}
		for _, e := range endings {
			cells = append(cells, report.Printable(cell(e)))
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	row("", func(e ending) string { return e.style })
	row("the reply", ending.shape)
	for i, command := range []string{"DECRBY from 30", "RPUSH log moved", "INCRBY to 30"} {
		row("  "+command, func(e ending) string { return e.reply(i) })
	}
	for i, key := range []string{"from", "log", "to"} {
		row(key+" is now", func(e ending) string { return e.data[i] })
	}
	table.Flush()

	out.WriteString("\n")
	for _, e := range endings {
		if e.failure != nil {
			fmt.Fprintf(&out, "%s: %s\n", e.style, report.Printable(e.failure.Error()))
		}
	}
	if !slices.ContainsFunc(endings, func(e ending) bool { return e.data[0] == "100" }) {
		out.WriteString("\nNone of the three undid the first write.\n")
	}
	_, err = io.WriteString(stdout, out.String())
	return err
}

func (e ending) shape() string {
	if e.replies == nil {
		return errorCode(e.failure)
	}
	return fmt.Sprintf("array of %d", len(e.replies))
}

func (e ending) reply(i int) string {
	if i >= len(e.replies) {
		return "-"
	}
	return e.replies[i]
}

func errorCode(err error) string {
	code, _, _ := strings.Cut(err.Error(), " ")
	return "error " + code
}

func (s *session) runFailures(ctx context.Context) (endings []ending, err error) {
	keys := []string{s.prefix + "from", s.prefix + "log", s.prefix + "to"}
	defer func() {
		if failed := s.rdb.Del(ctx, keys...).Err(); failed != nil && err == nil {
			err = &race.LeftoverError{Prefix: s.prefix, Cause: failed}
		}
	}()
	for _, style := range []string{"MULTI/EXEC", "redis.call", "redis.pcall"} {
		if err := s.rdb.MSet(ctx, keys[0], 100, keys[1], "text", keys[2], 0).Err(); err != nil {
			return nil, err
		}
		e := ending{style: style}
		if call, scripted := strings.CutPrefix(style, "redis."); scripted {
			e.replies, e.failure = failInScript(ctx, s.rdb, keys, call)
		} else {
			e.replies, e.failure = failInTransaction(ctx, s.rdb, keys)
		}
		// Any other failure, such as a denied command, is not the one on show.
		if e.failure != nil && !strings.Contains(e.failure.Error(), "WRONGTYPE") {
			return nil, fmt.Errorf("%s: %w", style, e.failure)
		}
		for _, key := range keys {
			value, err := s.rdb.Get(ctx, key).Result()
			if err != nil {
				return nil, err
			}
			e.data = append(e.data, value)
		}
		endings = append(endings, e)
	}
	return endings, nil
}

func failInTransaction(ctx context.Context, rdb *redis.Client, keys []string) (replies []string, failure error) {
	commands, failure := examples.NoRollback(ctx, rdb, keys[0], keys[1], keys[2])
	for _, command := range commands {
		if counted, ok := command.(*redis.IntCmd); ok && command.Err() == nil {
			replies = append(replies, fmt.Sprint(counted.Val()))
		} else {
			replies = append(replies, errorCode(command.Err()))
		}
	}
	return replies, failure
}

func failInScript(ctx context.Context, rdb *redis.Client, keys []string, call string) (replies []string, failure error) {
	items, failure := examples.Script("norollback").Eval(ctx, rdb, keys, call).Slice()
	for _, item := range items {
		if err, failed := item.(error); failed {
			failure = errors.Join(failure, err)
			item = errorCode(err)
		}
		replies = append(replies, fmt.Sprint(item))
	}
	return replies, failure
}
