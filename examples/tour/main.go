// Tour runs the examples in both styles on a server of its own, and prints what
// each call answers. Arguments pick examples by name; with none it runs them all.
//
//	go run ./examples/tour
//	go run ./examples/tour zpop norollback
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/server"
)

func main() {
	if err := run(context.Background(), os.Args[1:], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "tour:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, names []string, out io.Writer) error {
	var known []string
	for _, s := range stops() {
		known = append(known, s.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%q is not one of %s", name, strings.Join(known, ", "))
		}
	}

	embedded, err := server.Start(server.Config{Addr: "127.0.0.1:0"})
	if err != nil {
		return err
	}
	defer embedded.Close()
	rdb := redis.NewClient(&redis.Options{Addr: embedded.Addr()})
	defer rdb.Close()

	for _, s := range stops() {
		if len(names) == 0 || slices.Contains(names, s.name) {
			if err := s.visit(ctx, rdb, out); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
		}
	}
	return nil
}

// visit runs each style from the same data.
func (s stop) visit(ctx context.Context, rdb *redis.Client, out io.Writer) error {
	fmt.Fprintf(out, "%s: %s\n", s.name, s.story)
	for _, style := range s.styles {
		if err := rdb.FlushDB(ctx).Err(); err != nil {
			return err
		}
		if err := rdb.Do(ctx, s.setup...).Err(); err != nil {
			return err
		}
		var answers []string
		for i := range s.calls {
			answer, err := style.call(ctx, rdb, i)
			if err != nil {
				return err
			}
			answers = append(answers, fmt.Sprint(answer))
		}
		data, err := rdb.Do(ctx, s.inspect...).Result()
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "  %-11s  answers %s; then %v gives %v\n", style.name, strings.Join(answers, ", "), words(s.inspect), data)
	}
	fmt.Fprintln(out)
	return nil
}

func words(command []any) string { return strings.TrimSpace(fmt.Sprintln(command...)) }
