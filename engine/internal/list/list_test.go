package list

import (
	"bytes"
	"flag"
	"iter"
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

// anyValue draws from few values, so that Remove finds matches: integers of every width, what
// only looks like one, and text on both sides of a length's and a chunk's limits.
func anyValue(t *rapid.T) string {
	switch rapid.IntRange(0, 3).Draw(t, "kind") {
	case 0:
		return rapid.SampledFrom([]string{"0", "-1", "128", "007", "-0", "-9223372036854775808", "9223372036854775807", "9223372036854775808"}).Draw(t, "number")
	case 1:
		return strconv.FormatInt(-0x7654321fedcba987>>rapid.IntRange(0, 63).Draw(t, "shift"), 10)
	}
	size := rapid.SampledFrom([]int{0, 1, 20, 126, 127, 128, 700, chunkBytes - 6, chunkBytes, 17000}).Draw(t, "size")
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
	for _, value := range rapid.SliceOfN(rapid.Custom(anyValue), 1, 12).Draw(t, "values") {
		m.list.Push(at, []byte(value))
		m.seenFrom(at, func() { m.want = slices.Insert(m.want, 0, value) })
	}
}

func (m *model) Pop(t *rapid.T) {
	m.index(t)
	at := end(t)
	m.seenFrom(at, func() {
		require.Equal(t, m.want[0], string(m.list.Peek(at, nil)))
		m.list.Drop(at, 1)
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
	require.Equal(t, m.want[i], string(m.list.Index(i, nil)))
	m.want[i] = anyValue(t)
	m.list.Set(i, []byte(m.want[i]))
}

func (m *model) Insert(t *rapid.T) {
	i, value := rapid.IntRange(0, len(m.want)).Draw(t, "index"), anyValue(t)
	m.list.Insert(i, []byte(value))
	m.want = slices.Insert(m.want, i, value)
}

func (m *model) Remove(t *rapid.T) {
	from, value, limit := end(t), anyValue(t), rapid.IntRange(1, 20).Draw(t, "limit")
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
		require.True(t, same(m.want[passed:passed+n], m.list.Walk(from, passed, n)))
	})
}

func (m *model) Clone(*rapid.T) {
	old := m.list
	m.list = old.Clone()
	for value := range old.All() {
		clear(value)
	}
}

func (m *model) Find(t *rapid.T) {
	from, value := end(t), anyValue(t)
	var want []int
	for i := range m.want {
		if m.want[i] == value {
			want = append(want, i)
		}
	}
	if from == Tail {
		slices.Reverse(want)
	}
	require.Equal(t, want, slices.Collect(m.list.Find(from, len(m.want), []byte(value))))
}

func (m *model) Check(t *rapid.T) {
	require.True(t, same(m.want, m.list.All()))
	require.Equal(t, len(m.want), m.list.Len())
	r := m.list.box.Large()
	if r == nil {
		require.LessOrEqual(t, m.list.box.Room(), chunkBytes)
		return
	}
	held, length := 0, 0
	for place := range len(r.places) {
		c := r.at(place)
		require.Equal(t, place < r.chunks, c.count > 0)
		require.True(t, c.count == 1 || c.fits(0))
		require.Empty(t, skip(c.packed(), Tail, int(c.count)))
		held, length = held+cap(c.buf), length+int(c.count)
	}
	require.Equal(t, held, r.held)
	require.Equal(t, length, r.length)
}

func same(want []string, values iter.Seq[[]byte]) bool {
	var got []string
	for value := range values {
		got = append(got, string(value))
	}
	return slices.Equal(want, got)
}

func TestListFollowsASlice(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	rapid.Check(t, func(t *rapid.T) { t.Repeat(rapid.StateMachineActions(&model{list: New()})) })
}

func TestSteadyQueueAllocatesNothing(t *testing.T) {
	value := bytes.Repeat([]byte("x"), 30)
	for _, length := range []int{1, 50, 127, 200, 5000} {
		l := New()
		for range length {
			l.Push(Head, value)
		}
		require.Zero(t, testing.AllocsPerRun(3, func() {
			for range 10000 {
				l.Push(Head, value)
				l.Drop(Tail, 1)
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
	require.Less(t, l.Size(), 3*l.Len())
}

func TestDrainedQueueGivesItsRoomBack(t *testing.T) {
	job := bytes.Repeat([]byte("j"), 100)
	for _, length := range []int{10, 40, 100, 1000} {
		for _, step := range []int{1, length - 2} {
			l := New()
			for range length {
				l.Push(Tail, job)
			}
			for l.Len() > 2 {
				l.Drop(Head, step)
			}
			require.Less(t, l.Size(), 6*len(job), "from %d by %d", length, step)
		}
	}
}

func BenchmarkQueue(b *testing.B) {
	l, value := New(), bytes.Repeat([]byte("x"), 30)
	for range 10000 {
		l.Push(Head, value)
	}
	for b.Loop() {
		l.Push(Head, value)
		l.Drop(Tail, 1)
	}
}
