//go:build linux

package main

import (
	"errors"
	"fmt"
	"time"
)

// scale prints throughput at one and at ten million keys, and the longest that one
// client waits while the table grows, while values are replaced, and while keys expire en masse.
func (b *bench) scale() error {
	fmt.Println("| server | GET/s, 1M keys | SET/s, 1M | GET/s, 10M | SET/s, 10M | worst ms: growth | churn | expiry |\n|---|--:|--:|--:|--:|--:|--:|--:|")
	for i, name := range []string{"Tandem", "Redis"} {
		if !b.only.MatchString(name) {
			continue
		}
		if err := b.with(b.programs[i], nil, func(s *subject) error { return b.scaleRow(name, s) }); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (b *bench) scaleRow(name string, s *subject) error {
	const million = 1_000_000
	row, stored := "| "+name, 0
	var growth time.Duration
	for _, keys := range []int{million, 10 * million} {
		worst, err := s.pacedWrites(set, stored, keys)
		if err != nil {
			return err
		}
		stored, growth = keys, max(growth, worst)
		for _, t := range []template{get, set} {
			result, err := s.drive(connections, pipelined(t, 16, keys), b.span*time.Duration(b.rounds))
			if err != nil {
				return err
			}
			row += fmt.Sprintf(" | %.0f", result.perSecond)
		}
	}
	// A longer value takes a new allocation, so replacing them all brings on the collector.
	churn, errChurn := s.pacedWrites(set+value+value, 0, stored)
	const wait = 5 * time.Second
	errExpire := s.fill(3*million, template(fmt.Sprint("PEXPIREAT k:# ", time.Now().Add(wait).UnixMilli())))
	expiry, errWait := s.drive(1, pipelined(get, 1, keyCount), 3*wait)
	fmt.Printf("%s | %.1f | %.1f | %.1f |\n", row, milliseconds(growth), milliseconds(churn), milliseconds(expiry.worst))
	return errors.Join(errChurn, errExpire, errWait)
}

// pacedWrites sends operations in batches so small that a long wait is the server's pause, and returns the longest.
func (s *subject) pacedWrites(t template, first, end int) (worst time.Duration, err error) {
	const depth = 100
	c, err := dial(s.port)
	if err != nil {
		return 0, err
	}
	defer c.close()
	commands := t.parse()
	var request []byte
	for ; first < end && err == nil; first += depth {
		request = request[:0]
		for i := range depth {
			request = commands.append(request, first+i)
		}
		start := time.Now()
		err = c.exchange(request, depth)
		worst = max(worst, time.Since(start))
	}
	return worst, err
}
