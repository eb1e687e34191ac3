//go:build linux

package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// memory prints how much each server's resident memory grows by while it is loaded.
func (b *bench) memory() error {
	const elements, short = 400_000, "abcdefghijklmnopqrst"
	job := strings.Repeat("j", 100)
	fmt.Println("| data | Tandem MiB | Redis MiB | ratio |\n|---|--:|--:|--:|")
	for _, shape := range []struct {
		name  string
		count int
		write template
	}{
		{"400,000 strings of 32 bytes", elements, "SET key:# " + value},
		{"80,000 hashes of five, one HSET a hash", elements / 5, template(fmt.Sprintf("HSET hash:# f0 %s f1 %[1]s f2 %[1]s f3 %[1]s f4 %[1]s", short))},
		{"80,000 hashes of five, one HSET a field", elements, "HSET hash:#/5 f#%5 " + short},
		{"100 sorted sets of 4,000", elements, "ZADD zset:#%100 # member:#"},
		{"10,000 sorted sets of 100, grown by turns", 1_000_000, "ZADD zset:#%10000 # member:#"},
		{"30,000 queues of 100 jobs, drained to two", 30_000, template("RPUSH queue:#" + strings.Repeat(" "+job, 100) + "; LTRIM queue:# -2 -1")},
	} {
		if !b.only.MatchString(shape.name) {
			continue
		}
		growth, err := b.growth(shape.count, shape.write)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.1f | %.1f | %.2f |\n", shape.name, growth[0], growth[1], growth[0]/growth[1])
	}
	return b.collections()
}

// collections prints the ratio for many keys of one shape, by their number of elements.
func (b *bench) collections() error {
	// load is about how many bytes of keys and elements each server gets, where a key counts as keyBytes.
	const load, keyBytes = 16 << 20, 100
	word := func(i int) string { return "abcdefgh"[:3+i%6] + strconv.FormatInt(int64(360+i), 36) }
	id := func(i int) string { return strconv.Itoa(1_700_000_000 + 977*i) }
	uuid := func(i int) string { return fmt.Sprintf("%08x-5b1e-4c7a-9d42-7f3a60c8e1b5", uint32(i)*2654435761) }
	fmt.Println("\n| elements in a key | 1 | 3 | 10 | 100 | 128 | 500 |\n|---|--:|--:|--:|--:|--:|--:|")
	for _, shape := range []struct {
		name, command string
		element       func(i int) string
	}{
		{"sorted set: words by rank", "ZADD", func(i int) string { return fmt.Sprint(i, " ", word(i)) }},
		{"sorted set: IDs by milliseconds", "ZADD", func(i int) string { return id(i) + "123 " + id(i) }},
		{"sorted set: UUIDs by fractional seconds", "ZADD", func(i int) string { return id(i) + ".123 " + uuid(i) }},
		{"list of IDs", "RPUSH", id},
		{"list of words", "RPUSH", word},
		{"set of small integers", "SADD", func(i int) string { return strconv.Itoa(7 * i) }},
		{"set of IDs", "SADD", id},
		{"set of UUIDs", "SADD", uuid},
		{"hash of IDs", "HSET", func(i int) string { return word(i) + " " + id(i) }},
		{"hash of words", "HSET", func(i int) string { return word(i) + " " + word(i+1) }},
		{"stream", "XADD", func(i int) string { return "* job " + word(i) + " at " + id(i) }},
	} {
		if !b.only.MatchString(shape.name) {
			continue
		}
		row := "| " + shape.name + " |"
		for _, size := range []int{1, 3, 10, 100, 128, 500} {
			elements := make([]string, size)
			for i := range elements {
				elements[i] = shape.element(i)
			}
			head, between, perKey := shape.command+" key:# ", " ", keyBytes+len(strings.Join(elements, ""))
			if shape.command == "XADD" {
				between, perKey = "; "+head, max(perKey, 1<<10) // Redis gives even one entry 4 KiB
			}
			growth, err := b.growth(load/perKey, template(head+strings.Join(elements, between)))
			if err != nil {
				return err
			}
			row += fmt.Sprintf(" %.2f |", growth[0]/growth[1])
		}
		fmt.Println(row)
	}
	return nil
}

// growth returns the MiB that a load adds to a new server of each kind.
func (b *bench) growth(count int, write template) (growth [2]float64, err error) {
	for i, program := range b.programs {
		err = errors.Join(err, b.with(program, nil, func(s *subject) error {
			before, errBefore := s.resident()
			errFill := s.fill(count, write)
			after, errAfter := s.resident()
			growth[i] = after - before
			return errors.Join(errBefore, errFill, errAfter)
		}))
	}
	return growth, err
}
