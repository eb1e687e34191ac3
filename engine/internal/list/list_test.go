package list

import (
	"bytes"
	"flag"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// A model is a list beside the slice that it must equal.
type model struct {
	list *List
	want []string
}

// element draws from few letters, so that Remove finds matches, and from sizes on
// both sides of a varint's and a chunk's limits.
func element(t *rapid.T) string {
	size := rapid.SampledFrom([]int{0, 1, 20, 127, 128, 700, chunkBytes - 4, chunkBytes, 17000}).Draw(t, "size")
	return strings.Repeat(rapid.SampledFrom([]string{"a", "\xff"}).Draw(t, "letter"), size)
}

func end(t *rapid.T) End { return rapid.SampledFrom([]End{Head, Tail}).Draw(t, "end") }

// seenFrom runs edit on the wanted elements in the order seen from an end.
func (m *model) seenFrom(from End, edit func()) {
	if from == Tail {
		slices.Reverse(m.want)
		defer func() { slices.Reverse(m.want) }()
	}
	edit()
}

func (m *model) index(t *rapid.T) int {
	if len(m.want) == 0 {
		t.Skip("empty")
	}
	return rapid.IntRange(0, len(m.want)-1).Draw(t, "index")
}

func (m *model) Push(t *rapid.T) {
	at := end(t)
	for _, value := range rapid.SliceOfN(rapid.Custom(element), 1, 12).Draw(t, "values") {
		m.list.Push(at, []byte(value))
		m.seenFrom(at, func() { m.want = slices.Insert(m.want, 0, value) })
	}
}

func (m *model) Pop(t *rapid.T) {
	m.index(t)
	at := end(t)
	m.seenFrom(at, func() {
		require.Equal(t, m.want[0], string(m.list.Pop(at)))
		m.want = m.want[1:]
	})
}

func (m *model) Drop(t *rapid.T) {
	at, n := end(t), rapid.IntRange(0, len(m.want)).Draw(t, "n")
	m.list.Drop(at, n)
	m.seenFrom(at, func() { m.want = m.want[n:] })
}

func (m *model) Set(t *rapid.T) {
	i := m.index(t)
	require.Equal(t, m.want[i], string(m.list.Index(i)))
	m.want[i] = element(t)
	m.list.Set(i, []byte(m.want[i]))
}

func (m *model) Insert(t *rapid.T) {
	i, value := rapid.IntRange(0, len(m.want)).Draw(t, "index"), element(t)
	m.list.Insert(i, []byte(value))
	m.want = slices.Insert(m.want, i, value)
}

func (m *model) Remove(t *rapid.T) {
	from, value, limit := end(t), element(t), rapid.IntRange(1, 20).Draw(t, "limit")
	removed := 0
	m.seenFrom(from, func() {
		for i := slices.Index(m.want, value); i >= 0 && removed < limit; i = slices.Index(m.want, value) {
			m.want = slices.Delete(m.want, i, i+1)
			removed++
		}
	})
	require.Equal(t, removed, m.list.Remove(from, []byte(value), limit))
}

func (m *model) Walk(t *rapid.T) {
	from, passed := end(t), m.index(t)
	n := rapid.IntRange(0, len(m.want)-passed).Draw(t, "n")
	m.seenFrom(from, func() {
		require.True(t, same(m.want[passed:passed+n], slices.Collect(m.list.Walk(from, passed, n))))
	})
}

func (m *model) Clone(*rapid.T) {
	old := m.list
	m.list = old.Clone()
	for value := range old.All() {
		clear(value)
	}
}

func (m *model) Check(t *rapid.T) {
	l := m.list
	require.True(t, same(m.want, slices.Collect(l.All())))
	held, length := 0, 0
	for place := range len(l.ring) {
		c := l.at(place)
		require.Equal(t, place < l.chunks, c.count > 0)
		require.True(t, c.count == 1 || c.fits(0))
		require.Empty(t, skip(c.packed(), Tail, int(c.count)))
		held, length = held+cap(c.buf), length+int(c.count)
	}
	require.Equal(t, held, l.held)
	require.Equal(t, length, l.Len())
}

func same(want []string, got [][]byte) bool {
	return slices.EqualFunc(want, got, func(a string, b []byte) bool { return a == string(b) })
}

func TestListFollowsASlice(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	rapid.Check(t, func(t *rapid.T) { t.Repeat(rapid.StateMachineActions(&model{list: New()})) })
}

func TestSteadyQueueAllocatesNothing(t *testing.T) {
	value := bytes.Repeat([]byte("x"), 30)
	for _, length := range []int{1, 50, 5000} {
		l := New()
		for range length {
			l.Push(Head, value)
		}
		require.Zero(t, testing.AllocsPerRun(3, func() {
			for range 10000 {
				l.Push(Head, value)
				l.Pop(Tail)
			}
		}), "length %d", length)
	}
}

func TestEditsLeaveTheListCompact(t *testing.T) {
	l := New()
	for i := range 20000 {
		l.Insert(l.Len()/2, []byte(strconv.Itoa(min(i%100, 1))))
	}
	require.Less(t, l.Size(), 3*3*l.Len())
	l.Remove(Tail, []byte("1"), l.Len())
	require.Equal(t, 200, l.Len())
	require.Equal(t, 1, l.chunks)
}

func BenchmarkQueue(b *testing.B) {
	l, value := New(), bytes.Repeat([]byte("x"), 30)
	for range 10000 {
		l.Push(Head, value)
	}
	for b.Loop() {
		l.Push(Head, value)
		l.Pop(Tail)
	}
}
