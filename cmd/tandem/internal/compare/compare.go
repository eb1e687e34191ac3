// Package compare is "tandem compare": it races WATCH loops against scripts and
// reports which won. It touches only keys under a prefix that is new for each
// run, and removes them however the run ends.
package compare

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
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
	job    *userscript.Job // nil without --script
}

func run(ctx context.Context, o *options, stdout, stderr io.Writer) (err error) {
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
	s := &session{options: o}
	if s.server, err = target.Parse(addr, password); err != nil {
		return fmt.Errorf("--addr: %w", err)
	}
	if s.rdb, err = s.server.Connect(ctx); err != nil {
		return err
	}
	defer s.rdb.Close()
	if s.prefix, err = s.server.Prefix(ctx, s.rdb); err != nil {
		return err
	}

	switch {
	case o.script.Script != "":
		return s.runScript(ctx, stdout, stderr)
	case o.failure:
		return s.showFailure(ctx, stdout)
	}
	return s.compare(ctx, stdout, stderr)
}

// runScript puts the user's script in the place of the workloads.
func (s *session) runScript(ctx context.Context, stdout, stderr io.Writer) (err error) {
	config := s.script
	config.Prefix, config.Guard = s.prefix, s.addr != ""
	config.Timeout = 5*time.Second + 100*s.rtt // room for the round trips
	if s.job, err = userscript.Load(ctx, s.rdb, config); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.job.Close(ctx, s.rdb)) }()
	switch {
	case s.failure:
		return s.showScriptFailures(ctx, stdout)
	case s.explain:
		explanation, err := s.job.Explain(ctx, s.rdb)
		if err != nil {
			return s.server.Explain(err)
		}
		return explanation.WriteText(stdout, width(stdout))
	}
	s.workloads = []race.Workload{s.job.Workload()}
	return s.compare(ctx, stdout, stderr)
}

func (s *session) showScriptFailures(ctx context.Context, stdout io.Writer) error {
	out, err := s.job.Failures(ctx, s.rdb)
	switch {
	case err != nil:
		return s.server.Explain(err)
	case s.json:
		err = out.WriteJSON(stdout)
	default:
		err = out.WriteText(stdout, width(stdout))
	}
	if err == nil && s.strict && out.Findings > 0 {
		return fmt.Errorf("%s can leave a write half done: %s", out.Script, report.Plural(out.Findings, "finding"))
	}
	return err
}
