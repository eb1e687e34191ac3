package stream

import (
	"flag"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

type plainEntry struct {
	id    ID
	pairs []string
}

func plain(e Entry) plainEntry {
	p := plainEntry{id: e.ID}
	for name, value := range e.All() {
		p.pairs = append(p.pairs, string(name), string(value))
	}
	return p
}

func plainSpan(span Span) []plainEntry {
	entries := []plainEntry{}
	for e := range span.All() {
		entries = append(entries, plain(e))
	}
	return entries
}

func pairsOf(words ...string) (pairs [][]byte) {
	for _, w := range words {
		pairs = append(pairs, []byte(w))
	}
	return pairs
}

// A model is a stream with one group, beside the plain data that they must equal.
type model struct {
	stream *Stream
	want   []plainEntry
	owners map[ID]string
}

func (m *model) id(t *rapid.T) ID {
	return ID{rapid.Uint64Range(0, m.stream.LastID.Ms+1).Draw(t, "ms"), rapid.Uint64Range(0, 2).Draw(t, "seq")}
}

func (m *model) keep(wanted func(ID) bool) []plainEntry {
	return slices.DeleteFunc(append([]plainEntry{}, m.want...), func(e plainEntry) bool { return !wanted(e.id) })
}

func (m *model) Append(t *rapid.T) {
	word := rapid.SampledFrom([]string{"", "a", "a", "a", strings.Repeat("b", 200)})
	for range rapid.IntRange(1, 10).Draw(t, "entries") {
		id, _ := m.stream.LastID.Next()
		if rapid.Bool().Draw(t, "later") {
			id = ID{Ms: id.Ms + 1}
		}
		n := 2 * rapid.IntRange(1, 2).Draw(t, "fields")
		words := rapid.SliceOfN(word, n, n).Draw(t, "pairs")
		m.stream.Append(id, pairsOf(words...), NodeLimits{Entries: 4, Bytes: 500})
		m.want = append(m.want, plainEntry{id, words})
	}
}

func (m *model) Delete(t *rapid.T) {
	id := m.id(t)
	rest := m.keep(func(other ID) bool { return other != id })
	_, found := m.stream.Get(id)
	require.Equal(t, len(rest) < len(m.want), found)
	require.Equal(t, found, m.stream.Delete(id))
	m.want = rest
}

func (m *model) Trim(t *rapid.T) {
	trim := Trim{ByID: rapid.Bool().Draw(t, "by ID"), MinID: m.id(t), MaxLen: rapid.Int64Range(0, 30).Draw(t, "length")}
	due := max(len(m.want)-int(trim.MaxLen), 0)
	if trim.ByID {
		due = len(m.keep(func(id ID) bool { return id.Less(trim.MinID) }))
	}
	if trim.WholeNodes = rapid.Bool().Draw(t, "whole nodes"); !trim.WholeNodes {
		require.Equal(t, due, m.stream.Trim(trim))
		m.want = m.want[due:]
		return
	}
	trim.Limit = rapid.Int64Range(1, 12).Draw(t, "limit")
	removed, most := m.stream.Trim(trim), min(due, int(trim.Limit))
	require.True(t, most-4 <= removed && removed <= most, "removed %d of %d", removed, most)
	floor := m.stream.Floor()
	require.Len(t, m.keep(func(id ID) bool { return id.Less(floor) }), removed)
	m.want = m.want[removed:]
}

func (m *model) Range(t *rapid.T) {
	from, to, limit := m.id(t), m.id(t), rapid.IntRange(1, 20).Draw(t, "limit")
	want := m.keep(func(id ID) bool { return !id.Less(from) && !to.Less(id) })
	reverse := rapid.Bool().Draw(t, "reverse")
	if reverse {
		slices.Reverse(want)
	}
	require.Equal(t, want[:min(limit, len(want))], plainSpan(m.stream.Range(from, to, int64(limit), reverse)))
}

func consumerName(t *rapid.T) string {
	return rapid.SampledFrom([]string{"x", "y"}).Draw(t, "consumer")
}

func (m *model) Deliver(t *rapid.T) {
	g, id, name := m.stream.Group("g"), m.id(t), consumerName(t)
	if g.Consumer(name) == nil {
		g.AddConsumer(name, 0)
	}
	g.SetPending(Pending{ID: id, Consumer: g.Consumer(name)})
	m.owners[id] = name
}

func (m *model) Acknowledge(t *rapid.T) {
	id := m.id(t)
	require.Equal(t, m.owners[id] != "", m.stream.Group("g").Acknowledge(id))
	delete(m.owners, id)
}

func (m *model) RemoveConsumer(t *rapid.T) {
	if c := m.stream.Group("g").Consumer(consumerName(t)); c != nil {
		c.Remove()
		maps.DeleteFunc(m.owners, func(_ ID, name string) bool { return name == c.Name() })
	}
}

func (m *model) Clone(t *rapid.T) {
	old := m.stream
	m.stream = old.Clone()
	for _, n := range old.nodes {
		clear(n.data)
	}
	old.Trim(Trim{})
	old.Group("g").Remove()
	require.Equal(t, New().Size(), old.Size(), "every byte that was counted is given back")
}

func (m *model) Check(t *rapid.T) {
	s, g := m.stream, m.stream.Group("g")
	require.Equal(t, m.want, plainSpan(s.After(ID{}, math.MaxInt64)))
	require.Len(t, m.want, s.Len())
	inGroup, inConsumers := map[ID]string{}, map[ID]string{}
	for p := range g.PendingFrom(ID{}) {
		inGroup[p.ID] = p.Consumer.Name()
	}
	for c := range g.Consumers() {
		for p := range c.PendingFrom(ID{}) {
			require.Same(t, c, p.Consumer)
			inConsumers[p.ID] = c.Name()
		}
	}
	require.Equal(t, m.owners, inGroup)
	require.Equal(t, m.owners, inConsumers)
}

func TestStreamFollowsPlainData(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	rapid.Check(t, func(t *rapid.T) {
		m := &model{stream: New(), want: []plainEntry{}, owners: map[ID]string{}}
		m.stream.AddGroup("g", ID{}, Unknown)
		t.Repeat(rapid.StateMachineActions(m))
	})
}

func TestParseID(t *testing.T) {
	for spelling, want := range map[string]ID{
		"5-3": {5, 3}, "5": {5, 9}, "007-+01": {7, 1}, "1- 2": {1, 2},
		"18446744073709551615-18446744073709551615": MaxID(),
	} {
		id, ok := ParseID([]byte(spelling), 9)
		require.True(t, ok, spelling)
		require.Equal(t, want, id)
	}
	for _, spelling := range []string{"", "-", "+", "-1", "1-", "1--1", "1-2-3", "1 ", "1_0", "18446744073709551616", strings.Repeat("0", 128)} {
		_, ok := ParseID([]byte(spelling), 0)
		require.False(t, ok, spelling)
	}
}

func BenchmarkCappedAppend(b *testing.B) {
	s, pairs := New(), pairsOf("event", "completed", "job", strconv.Itoa(12345))
	for id := (ID{Ms: 1}); b.Loop(); id.Ms++ {
		s.Append(id, pairs, NodeLimits{Entries: 100, Bytes: 4096})
		s.Trim(Trim{MaxLen: 10000, WholeNodes: true})
	}
}

func BenchmarkLagOfTenMillion(b *testing.B) {
	s, pairs := New(), pairsOf("f", "v")
	for ms := range uint64(10_000_000) {
		s.Append(ID{Ms: ms + 1}, pairs, NodeLimits{Entries: 100})
	}
	g := s.AddGroup("g", ID{Ms: 2}, 2)
	for b.Loop() {
		g.Lag()
	}
}
