// Package compare is "tandem compare": it races WATCH loops against scripts and
// reports which won. It touches only keys under a prefix that is new for each
// run, and removes them however the run ends.
package compare

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/userscript"
	"github.com/tandemkv/tandem/server"
)

// Run runs the subcommand with the arguments that follow its name. An error is
// one line of text. A broken invariant is an error too, after the report.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parseFlags(args)
	if errors.Is(err, flag.ErrHelp) {
		_, err = io.WriteString(stdout, usage)
		return err
	}
	if err == nil {
		ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		defer stop()
		context.AfterFunc(ctx, stop) // a second Ctrl-C doesn't wait for the keys to be removed
		err = run(ctx, o, stdout, stderr)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted; the keys it made are removed")
	default:
		return errors.New(report.Printable(err.Error()))
	}
}

// A session is one run's hold on a server.
type session struct {
	*options
	server *target.Target
	rdb    *redis.Client // for whatever isn't timed
	prefix string
}

func run(ctx context.Context, o *options, stdout, stderr io.Writer) error {
	if err := o.checkOutputs(); err != nil {
		return err
	}
	addr, password := o.addr, os.Getenv("REDISCLI_AUTH")
	if addr == "" {
		embedded, err := server.Start(server.Config{Addr: "127.0.0.1:0"})
		if err != nil {
			return fmt.Errorf("starting the embedded server: %w", err)
		}
		defer embedded.Close()
		addr, password = embedded.Addr(), ""
	}
	s := &session{options: o, prefix: "tandem-compare:" + strings.ToLower(rand.Text()[:10]) + ":"}
	var err error
	if s.server, err = target.Parse(addr, password); err != nil {
		return fmt.Errorf("--addr: %w", err)
	}
	if s.rdb, err = s.server.Connect(ctx); err != nil {
		return err
	}
	defer s.rdb.Close()

	if o.failure {
		return s.showFailure(ctx, stdout)
	}
	if o.script != "" {
		if err := s.loadScript(ctx); err != nil {
			return err
		}
	}
	return s.compare(ctx, stdout, stderr)
}

// loadScript puts the user's script in the place of the workloads.
func (s *session) loadScript(ctx context.Context) error {
	w, err := userscript.Load(ctx, s.rdb, userscript.Config{
		Script: s.script, Setup: s.setup, Check: s.check,
		Keys: s.scriptKeys, Args: s.scriptArgs,
		Prefix:  s.prefix,
		Guard:   s.addr != "",
		Timeout: 5*time.Second + 100*s.rtt, // room for the round trips and the longest backoff
	})
	s.workloads = []race.Workload{w}
	return err
}
