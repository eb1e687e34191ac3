package engine

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine/internal/slab"
)

// A shape adds an element to a key, removes its oldest, and reads them all. $k is the key, $e an element and $n its number.
type shape struct{ add, remove, read string }

var shapes = []shape{
	{"APPEND $k $e,", "", "GET $k"},
	{"RPUSH $k $e", "LPOP $k", "LRANGE $k 0 -1"},
	{"HSET $k $n $e", "HDEL $k $n", "HVALS $k"},
	{"HSETEX $k EX 99999 FIELDS 1 $n $e", "HDEL $k $n", "HVALS $k"},
	{"SADD $k $e", "SREM $k $e", "SMEMBERS $k"},
	{"ZADD $k $n $e", "ZPOPMIN $k", "ZRANGE $k 0 -1"},
}

type address struct {
	db  int
	key string
}

type modelKey struct {
	shape
	elements []string
	expires  bool
}

// A keyModel says what each key should hold.
type keyModel struct {
	*rig
	keys   map[address]*modelKey
	random *rand.Rand
	count  int
}

func (m *keyModel) at(p address, command, element string) string {
	number, _, _ := strings.Cut(element, "x")
	m.session.DB = p.db
	reply := m.do(strings.ReplaceAll(strings.ReplaceAll(strings.ReplaceAll(command, "$n", number), "$e", element), "$k", p.key))
	if strings.HasPrefix(reply, "-") {
		require.Fail(m.t, reply, command)
	}
	return reply
}

func (m *keyModel) anyAddress() address {
	n := m.random.IntN(400)
	padding := map[int]int{0: slab.MaxBlock, 1: slab.MaxBlock - 200, 2: maxInlineKey}[n%50]
	return address{m.random.IntN(2), strconv.Itoa(n) + strings.Repeat("k", padding)}
}

func (m *keyModel) grow(p address) {
	if m.keys[p] == nil {
		m.keys[p] = &modelKey{shape: shapes[m.random.IntN(len(shapes))]}
	}
	k, padding := m.keys[p], []int{0, 0, 5, 5, 5, 50, 50, 400}[m.random.IntN(8)]
	for range 1 + m.random.IntN(1<<m.random.IntN(8)) {
		m.count++
		k.elements = append(k.elements, strconv.Itoa(m.count)+strings.Repeat("x", padding))
		m.at(p, k.add, k.elements[len(k.elements)-1])
	}
}

func (m *keyModel) step(growth int) {
	p, other := m.anyAddress(), m.anyAddress()
	k := m.keys[p]
	switch choice := m.random.IntN(6 + growth); {
	case choice >= 6:
		m.grow(p)
	case k == nil || p == other:
	case choice == 0 && k.remove != "":
		for range 1 + m.random.IntN(len(k.elements)) {
			m.at(p, k.remove, k.elements[0])
			if k.elements = k.elements[1:]; len(k.elements) == 0 {
				delete(m.keys, p)
			}
		}
	case choice == 1 && p.db == other.db:
		m.at(p, "RENAME $k "+other.key, "")
		delete(m.keys, p)
		m.keys[other] = k
	case choice == 2 && m.keys[address{1 - p.db, p.key}] == nil:
		m.at(p, fmt.Sprint("MOVE $k ", 1-p.db), "")
		delete(m.keys, p)
		m.keys[address{1 - p.db, p.key}] = k
	case choice == 3:
		m.at(p, fmt.Sprint("COPY $k ", other.key, " REPLACE DB ", other.db), "")
		m.keys[other] = &modelKey{k.shape, slices.Clone(k.elements), k.expires}
	case choice == 4:
		m.at(p, "EXPIRE $k 1", "")
		k.expires = true
	default:
		m.at(p, "DEL $k", "")
		delete(m.keys, p)
	}
}

func (m *keyModel) check() {
	require.Len(m.t, m.keys, m.dbs[0].items.Len()+m.dbs[1].items.Len())
	for p, k := range m.keys {
		got := strings.FieldsFunc(m.at(p, k.read, ""), func(r rune) bool { return r == ' ' || r == ',' })
		got = slices.DeleteFunc(got, func(s string) bool { return s[0] == '*' })
		require.Equal(m.t, slices.Sorted(slices.Values(k.elements)), slices.Sorted(slices.Values(got)))
	}
	for _, db := range m.dbs {
		var size, loose int
		for it := range db.items.all() {
			if size += it.size(); it.slab() == nil {
				loose++
				require.Same(m.t, it, *db.loose.Find(it.Key()))
			}
			require.True(m.t, it.isString() || it.isApart() || it.isClosed())
		}
		require.Equal(m.t, []int{size, loose}, []int{db.itemBytes, db.loose.Len()})
	}
}

func TestKeysKeepTheirValuesWhileItemsMove(t *testing.T) {
	m := &keyModel{rig: &rig{t: t, now: time.UnixMilli(rigStart)}, keys: map[address]*modelKey{}, random: rand.New(rand.NewPCG(1, 0))}
	m.Engine = New(Options{Clock: func() time.Time { return m.now }})
	for _, growth := range []int{30, 3, 0, 10, 1, 0, 6} {
		for range 1500 {
			m.step(growth)
		}
		runtime.GC() // what only a number leads to would go now
		m.check()
		m.advance(time.Minute)
		for m.dbs[0].volatile.Len()+m.dbs[1].volatile.Len() > 0 {
			m.Sweep(time.Minute)
		}
		for p, k := range m.keys {
			if k.expires {
				delete(m.keys, p)
			}
		}
		m.check()
	}
}

func TestACallFromAnObserverLeavesTheRunningCommandItsItems(t *testing.T) {
	r := newRig(t)
	r.replay("SADD from a b; SADD to c; SADD other x")
	r.Observe(Observer{KeyChanged: func(*Change) { require.Equal(t, "*1 x", r.do("SMEMBERS other")) }})
	require.Equal(t, ":1", r.do("SMOVE from to a"))
	require.Equal(t, "*1 b", r.do("SMEMBERS from"))
	require.Equal(t, "*2 c a", r.do("SMEMBERS to"))
}

func TestTheCollectorDoesNotMeetEachKeyOrElement(t *testing.T) {
	const keys = 10_000
	objects := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapObjects)
	}
	for _, command := range []string{
		"SET k%d v EX 99", "RPUSH k%d a b", "SADD k%d 1 2", "SADD k%d a b", "ZADD k%d 1 a", "HSET k%d f v",
		"HSET k%d data " + strings.Repeat("x", 200),
		"HSET k %d v", "SADD k m%d", "ZADD k %d m%[1]d", "RPUSH k %d",
	} {
		r := &rig{Engine: New(Options{})}
		before := objects()
		for i := range keys {
			r.do(fmt.Sprintf(command, i))
		}
		require.Less(t, objects()-before, keys/15, command)
		runtime.KeepAlive(r)
	}
}

func TestReleaseDropsTheData(t *testing.T) {
	r := &rig{Engine: New(Options{})}
	heap, used := liveHeap(), r.UsedMemory()
	for i := range 1000 {
		r.do(fmt.Sprint("SET k", i, " ", strings.Repeat("x", 10*i+1)))
	}
	r.Release()
	require.Less(t, liveHeap()-heap, int64(100<<10))
	require.Equal(t, used, r.UsedMemory())
}
