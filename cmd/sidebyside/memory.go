//go:build linux

package main

import (
	"errors"
	"fmt"
)

// memory prints how much each server's resident memory grows by while it is loaded.
func (b *bench) memory() error {
	const elements, short = 400_000, "abcdefghijklmnopqrst"
	fmt.Println("| 400,000 of | Tandem MiB | Redis MiB | ratio |\n|---|--:|--:|--:|")
	for _, shape := range []struct {
		name  string
		count int
		write template
	}{
		{"strings of 32 bytes", elements, "SET key:# " + value},
		{"fields in hashes of five, one HSET a hash", elements / 5, template(fmt.Sprintf("HSET hash:# f0 %s f1 %[1]s f2 %[1]s f3 %[1]s f4 %[1]s", short))},
		{"fields in hashes of five, one HSET a field", elements, "HSET hash:#/5 f#%5 " + short},
		{"members of 100 sorted sets", elements, "ZADD zset:#%100 # member:#"},
	} {
		if !b.only.MatchString(shape.name) {
			continue
		}
		var growth [2]float64
		for i, program := range b.programs {
			err := b.with(program, nil, func(s *subject) error {
				before, errBefore := s.resident()
				errFill := s.fill(shape.count, shape.write)
				after, errAfter := s.resident()
				growth[i] = after - before
				return errors.Join(errBefore, errFill, errAfter)
			})
			if err != nil {
				return err
			}
		}
		fmt.Printf("| %s | %.1f | %.1f | %.2f |\n", shape.name, growth[0], growth[1], growth[0]/growth[1])
	}
	return nil
}
