package engine

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// stepBits makes 16 buckets of each doubling, so a reading is at most 6% too high.
const stepBits = 4

// A histogram counts durations of up to 2^40 nanoseconds, which is 18 minutes.
type histogram [(40 - stepBits + 1) << stepBits]int64

func (h *histogram) add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-stepBits-1, 0)
	h[min(shift<<stepBits+int(d>>shift), len(h)-1)]++
}

// bucketEnd returns the longest duration that a bucket counts.
func bucketEnd(bucket int) time.Duration {
	shift := max(bucket>>stepBits-1, 0)
	return time.Duration(bucket-shift<<stepBits+1)<<shift - 1
}

// percentile needs a histogram that isn't empty.
func (h *histogram) percentile(percent float64) time.Duration {
	var total int64
	for _, count := range h {
		total += count
	}
	bucket := 0
	for left := max(int64(math.Ceil(percent/100*float64(total))), 1); left > h[bucket]; bucket++ {
		left -= h[bucket]
	}
	return bucketEnd(bucket)
}

func (s *commandStats) track(d time.Duration) {
	if s.latencies == nil {
		s.latencies = new(histogram)
	}
	s.latencies.add(d)
}

func (e *Engine) describeLatencies(info *Info) {
	if !e.TrackLatency {
		return
	}
	for _, cmd := range e.everyCommand() {
		if cmd.stats.latencies == nil {
			continue
		}
		readings := make([]string, len(e.Percentiles))
		for i, percent := range e.Percentiles {
			micros := float64(cmd.stats.latencies.percentile(percent)) / float64(time.Microsecond)
			readings[i] = fmt.Sprintf("p%s=%.3f", strconv.FormatFloat(percent, 'f', -1, 64), micros)
		}
		info.Text("latency_percentiles_usec_"+cmd.Name, strings.Join(readings, ","))
	}
}

func histogramCommand() []Command {
	return []Command{{Name: "latency", Arity: -2, Summary: "Tells what has held up the server.", Subcommands: []Command{
		{Name: "histogram", Arity: -2, Flags: Admin | NoScript | Loading | Stale, Run: latencyHistogram,
			Syntax: "[command [command ...]]", Summary: "Counts the calls of the named commands, or of all, by the time that they took."},
	}}}
}

func latencyHistogram(c *Call) error {
	names := c.Args[2:]
	commands := slices.DeleteFunc(c.engine.everyCommand(), func(cmd *Command) bool {
		parent, _, _ := strings.Cut(cmd.Name, "|")
		named := slices.ContainsFunc(names, func(name []byte) bool { return text.Is(name, cmd.Name) || text.Is(name, parent) })
		return cmd.stats.latencies == nil || len(names) > 0 && !named
	})
	c.Reply.Map(len(commands))
	for _, cmd := range commands {
		steps := cmd.stats.latencies.cumulative()
		c.Reply.BulkString(cmd.Name)
		c.Reply.Map(2)
		c.Reply.BulkString("calls")
		c.Reply.Int(steps[len(steps)-1].calls)
		c.Reply.BulkString("histogram_usec")
		c.Reply.Map(len(steps))
		for _, step := range steps {
			c.Reply.Int(step.within.Microseconds())
			c.Reply.Int(step.calls)
		}
	}
	return nil
}

// A latencyStep says how many calls ended within a time.
type latencyStep struct {
	within time.Duration
	calls  int64
}

// cumulative returns a step for each doubling of a microsecond that adds any calls.
func (h *histogram) cumulative() (steps []latencyStep) {
	step := latencyStep{within: time.Microsecond}
	for bucket, count := range h {
		if count == 0 {
			continue
		}
		for step.calls += count; step.within < bucketEnd(bucket); {
			step.within *= 2
		}
		if len(steps) > 0 && steps[len(steps)-1].within == step.within {
			steps = steps[:len(steps)-1]
		}
		steps = append(steps, step)
	}
	return steps
}
