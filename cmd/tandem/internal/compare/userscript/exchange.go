package userscript

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"
	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
)

// A result is what one call of the script came to, in either way.
type result struct {
	reply rehearsal.Reply
	// wrote is known only if the call was witnessed.
	witnessed, wrote bool
	copied           bool
}

// exchange sends commands in one round trip. An error reply is a reply like any other.
func exchange(ctx context.Context, pipe redis.Pipeliner, commands [][]string) ([]rehearsal.Reply, error) {
	sent := make([]*redis.RawCmd, len(commands))
	for i, words := range commands {
		sent[i] = redis.NewRawCmd(ctx, arguments(words)...)
		_ = pipe.Process(ctx, sent[i]) // it only queues
	}
	if _, err := pipe.Exec(ctx); redis.HasErrorPrefix(err, "EXECABORT") {
		for i, cmd := range sent {
			if refusal := cmd.Err(); refusal != nil && !redis.HasErrorPrefix(refusal, "EXECABORT") {
				return nil, errors.New(strings.ToUpper(commands[i][0]) + ": " + refusal.Error())
			}
		}
		return nil, err
	} else if err != nil {
		return nil, err
	}
	replies := make([]rehearsal.Reply, len(sent))
	for i, cmd := range sent {
		replies[i] = cmd.Val()
	}
	return replies, nil
}

// transact runs commands in a transaction. To witness whether they change the data,
// it reads the server's count of changes before and after them, where nobody can come between.
func transact(ctx context.Context, multi redis.Pipeliner, commands [][]string, witness bool) (_ []rehearsal.Reply, wrote bool, _ error) {
	if !witness {
		replies, err := exchange(ctx, multi, commands)
		return replies, false, err
	}
	info := [][]string{{"info", "persistence"}}
	replies, err := exchange(ctx, multi, slices.Concat(info, commands, info))
	if err != nil {
		return nil, false, err
	}
	last := len(replies) - 1
	return replies[1:last], changes(replies[0].Text()) != changes(replies[last].Text()), nil
}

// changes picks the count of changes from INFO, or returns "".
func changes(info string) string {
	_, rest, _ := strings.Cut(info, "rdb_changes_since_last_save:")
	count, _, _ := strings.Cut(rest, "\r")
	return count
}

// throughLua changes a command's reply as a script does that returns it.
func throughLua(reply rehearsal.Reply) rehearsal.Reply {
	const exact = 1 << 53
	if n := reply.Int(); reply.Null() {
		return redcon.AppendNull(nil)
	} else if n > exact || n < -exact {
		return redcon.AppendInt(nil, int64(float64(n)))
	}
	items := reply.Items()
	if items == nil {
		return reply
	}
	changed := redcon.AppendArray(nil, len(items))
	for _, item := range items {
		changed = append(changed, throughLua(item)...)
	}
	return changed
}

// arguments converts to the type that go-redis takes.
func arguments(words []string) []any {
	args := make([]any, len(words))
	for i, word := range words {
		args[i] = word
	}
	return args
}

// brief shortens a value for a message.
func brief(text string) string {
	return regexp.MustCompile(`(?s)^(.{100}).{4,}$`).ReplaceAllString(text, "$1...")
}
