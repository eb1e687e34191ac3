//go:build linux

// Command sidebyside measures Tandem and redis-server on one Linux machine with
// two processors or more. Each server gets processor 0 in turn and the load gets
// processor 1. Run it from the root of the repository:
//
//	go run ./cmd/sidebyside [flags] [speed] [memory] [scale] [profile]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// A bench is one run of the command.
type bench struct {
	ctx context.Context
	// programs are Tandem and then Redis.
	programs [2]string
	scratch  string
	only     *regexp.Regexp
	rounds   int
	span     time.Duration
}

func main() {
	b := &bench{only: regexp.MustCompile("")}
	flag.StringVar(&b.programs[0], "tandem", "", "the tandem `program`, instead of building one")
	flag.StringVar(&b.programs[1], "redis", "redis-server", "the `program` to compare with")
	flag.IntVar(&b.rounds, "rounds", 5, "rounds for each server and workload")
	flag.DurationVar(&b.span, "span", 500*time.Millisecond, "length of a round")
	flag.Func("only", "measure the rows whose names match this `regexp`", func(s string) (err error) {
		b.only, err = regexp.Compile(s)
		return err
	})
	flag.Parse()
	parts := flag.Args()
	if len(parts) == 0 {
		parts = []string{"speed", "memory"}
	}
	if err := b.run(parts); err != nil {
		fmt.Fprintln(os.Stderr, "sidebyside:", err)
		os.Exit(1)
	}
}

func (b *bench) run(parts []string) (err error) {
	if b.rounds < 1 || b.span <= 0 {
		return errors.New("-rounds and -span must be positive")
	}
	measures := map[string]func() error{"speed": b.speed, "memory": b.memory, "scale": b.scale, "profile": b.profile}
	for _, part := range parts {
		if measures[part] == nil {
			return fmt.Errorf("unknown part %q: there are speed, memory, scale and profile", part)
		}
	}
	var stop context.CancelFunc
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt, unix.SIGTERM)
	defer stop()
	if b.scratch, err = os.MkdirTemp("", "sidebyside"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	if err := errors.Join(b.build(), pinLoad()); err != nil {
		return err
	}
	for _, part := range parts {
		if err := measures[part](); err != nil {
			return fmt.Errorf("%s: %w", part, err)
		}
		fmt.Println()
	}
	return nil
}

func (b *bench) build() error {
	if b.programs[0] != "" {
		return nil
	}
	b.programs[0] = filepath.Join(b.scratch, "tandem")
	if out, err := exec.CommandContext(b.ctx, "go", "build", "-trimpath", "-o", b.programs[0], "./cmd/tandem").CombinedOutput(); err != nil {
		return fmt.Errorf("building tandem: %w\n%s", err, out)
	}
	return nil
}

func pinLoad() error {
	runtime.LockOSThread()
	var second unix.CPUSet
	second.Set(1)
	return os.NewSyscallError("moving the load to processor 1", unix.SchedSetaffinity(0, &second))
}
