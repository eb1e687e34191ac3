// Command tandem is a Redis-compatible server for transactions and scripts.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"syscall"

	"github.com/tandemkv/tandem/cmd/tandem/internal/check"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare"
	"github.com/tandemkv/tandem/server"
)

const usage = `Tandem is a Redis-compatible server for transactions and scripts.

Usage:
  tandem [redis.conf] [--setting value ...] [-]
                                 serve, on 127.0.0.1:6379 unless told otherwise;
                                 - reads more settings from standard input
  tandem compare [flags]         race WATCH loops against scripts; see compare --help
  tandem check-aof [--fix] path  verify an append-only log, or cut it where it is damaged
  tandem check-rdb file          verify a snapshot and describe it
  tandem --help | --version

Settings, written as for redis-server:
`

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once, unless it serves
	if err := run(ctx, os.Args[1:], os.Stdout, os.Stderr); err != nil {
		fail(err)
	}
}

func fail(err error) {
	fmt.Fprintln(os.Stderr, "tandem:", err)
	os.Exit(1)
}

// guardData lets no signal but a second SIGINT cost the unsaved data: not an init script
// that repeats SIGTERM, a closed terminal, a log rotation or a reader of the log that ends.
func guardData() {
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGTERM)
	interrupts := make(chan os.Signal, 2)
	signal.Notify(interrupts, os.Interrupt)
	go func() {
		<-interrupts
		<-interrupts
		fail(errors.New("giving up what isn't saved, after a second SIGINT"))
	}()
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (err error) {
	var first string
	if len(args) > 0 {
		first = args[0]
	}
	switch first {
	case "compare":
		err = compare.Run(ctx, args[1:], stdout, stderr)
	case "check-aof":
		err = check.Log(ctx, args[1:], stdout)
	case "check-rdb":
		err = check.Snapshot(ctx, args[1:], stdout)
	case "--help", "-h", "help":
		_, err = fmt.Fprint(stdout, usage, server.SettingsHelp())
	case "--version", "-v", "version":
		_, err = fmt.Fprintln(stdout, "tandem", server.Version)
	default:
		// A bare word is far more often a subcommand than the name of a configuration file.
		if _, missing := os.Stat(first); missing != nil && regexp.MustCompile(`^\w[\w-]*$`).MatchString(first) {
			return fmt.Errorf("unknown subcommand %q, and no file of that name; there are compare, check-aof and check-rdb", first)
		}
		guardData()
		err = server.Run(ctx, args, stderr)
	}
	return err
}
