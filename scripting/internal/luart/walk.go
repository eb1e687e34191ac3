package luart

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// liveBytes measures the values that the run can still reach. Read-only tables
// belong to the server and don't count, but what they hold does.
func (r *Runtime) liveBytes() int64 { return r.walk(false).bytes }

// Collect removes from weak tables what nothing else refers to. Freeing memory
// is left to Go's collector.
func (r *Runtime) Collect() {
	r.memory.counted = 0
	w := r.walk(true)
	for _, t := range w.weakTables {
		weakKeys, weakValues := weakness(t)
		array := layout.TableOf(t).Array
		for i, v := range array {
			if weakValues && w.unreached(v) {
				array[i] = lua.LNil
			}
		}
		nodes := nodesOf(t)
		for i, n := range nodes {
			if n.key != nil && (weakKeys && w.unreached(n.key) || weakValues && w.unreached(n.value)) {
				nodes[i].value = lua.LNil
			}
		}
	}
}

// A walker visits each reachable object once, without recursion.
type walker struct {
	r    *Runtime
	seen addressSet
	// queue has the objects that are still to be expanded, in blocks that never need copying.
	queue [][]lua.LValue
	bytes int64

	skipWeak   bool
	weakTables []*lua.LTable
}

func (r *Runtime) walk(skipWeak bool) *walker {
	w := &walker{r: r, skipWeak: skipWeak}
	w.visit(r.main)
	for len(w.queue) > 0 {
		last := &w.queue[len(w.queue)-1]
		if n := len(*last); n > 0 {
			v := (*last)[n-1]
			*last = (*last)[:n-1]
			w.expand(v)
		} else {
			w.queue = w.queue[:len(w.queue)-1]
		}
	}
	return w
}

func (w *walker) visit(v lua.LValue) {
	w.r.Poll()
	switch x := v.(type) {
	case lua.LNumber:
		w.page(v, numberPageSize)
	case lua.LString:
		box, text := layout.Address(v), layout.TextAddress(string(x))
		if box/stringPageSize == text/stringPageSize || x == "" {
			w.page(v, stringPageSize)
			return
		}
		w.count(box, valueSize)
		w.count(text, len(x))
	case *lua.LTable, *lua.LFunction, *lua.LUserData, *lua.LState:
		if w.seen.add(layout.Address(v)) {
			w.enqueue(v)
		}
	}
}

func (w *walker) enqueue(v lua.LValue) {
	if len(w.queue) == 0 || len(w.queue[len(w.queue)-1]) == pollEvery {
		w.queue = append(w.queue, nil)
	}
	last := &w.queue[len(w.queue)-1]
	*last = append(*last, v)
}

// page counts the whole page around a box, since one live box keeps it all.
func (w *walker) page(v lua.LValue, size int) {
	// The last word stands for the page, as the one where another object is least likely to start.
	w.count(layout.Address(v)|uintptr(size-1), size)
}

func (w *walker) count(address uintptr, size int) {
	if w.seen.add(address) {
		w.bytes += int64(size)
	}
}

func (w *walker) expand(v lua.LValue) {
	switch v := v.(type) {
	case *lua.LTable:
		w.table(v)
	case *lua.LFunction:
		w.function(v)
	case *lua.LUserData:
		w.bytes += userdataSize
		w.visit(v.Metatable)
	case *lua.LState:
		w.thread(v)
	}
}

func (w *walker) table(t *lua.LTable) {
	array, nodes := layout.TableOf(t).Array, nodesOf(t)
	if !IsReadOnly(t) {
		w.bytes += int64(tableSize + cap(array)*valueSize + len(nodes)*nodeSize)
		if nodes != nil {
			w.bytes += hashPartSize
		}
	}
	var weakKeys, weakValues bool
	if w.skipWeak {
		if weakKeys, weakValues = weakness(t); weakKeys || weakValues {
			w.weakTables = append(w.weakTables, t)
		}
	}
	w.visit(t.Metatable)
	if !weakValues {
		for _, v := range array {
			w.visit(v)
		}
	}
	for i := range nodes {
		n := &nodes[i]
		// The key of a removed entry holds memory, but keeps nothing in a weak table.
		if !weakKeys && (!w.skipWeak || !IsNil(n.value)) {
			w.visit(n.key)
		}
		if !weakValues {
			w.visit(n.value)
		}
	}
}

func (w *walker) function(f *lua.LFunction) {
	w.bytes += int64(closureSize + len(f.Upvalues)*8)
	if f.Env != nil {
		w.visit(f.Env)
	}
	for _, u := range f.Upvalues {
		if u != nil {
			w.upvalue(layout.UpvalueOf(u))
		}
	}
	if !f.IsG {
		w.proto(f.Proto)
	}
}

func (w *walker) upvalue(u *layout.Upvalue) {
	if !w.seen.add(layout.Identity(u)) {
		return
	}
	w.bytes += upvalueSize
	if u.Reg == nil {
		w.visit(u.Value)
	} else {
		w.registers(u.Reg)
	}
}

func (w *walker) proto(p *lua.FunctionProto) {
	if !w.seen.add(layout.Identity(p)) {
		return
	}
	about := origin.Of(p)
	w.visit(lua.LString(about.Source))
	w.bytes += int64(protoSize + len(p.Code)*opSize + len(p.Constants)*valueSize)
	for _, c := range p.Constants {
		w.visit(c)
	}
	for _, inner := range p.FunctionPrototypes {
		w.proto(inner)
	}
}

func (w *walker) thread(l *lua.LState) {
	th := threadOf(l)
	th.forgetReturned()
	w.bytes += int64(threadSize + len(th.frames)*frameSize)
	w.visit(l.Env)
	for _, f := range th.frames[:th.height()] {
		w.visit(f.Fn)
	}
	w.registers(th.reg)
}

func (w *walker) registers(reg *layout.Registers) {
	if !w.seen.add(layout.Identity(reg)) {
		return
	}
	w.bytes += int64(len(reg.Array) * (valueSize + cellSize))
	clear(reg.Array[reg.Top:]) // dead temporaries, which would keep memory that isn't counted
	for _, v := range reg.Array[:reg.Top] {
		w.visit(v)
	}
}

// unreached reports whether v is an object that the walk didn't come to.
func (w *walker) unreached(v lua.LValue) bool {
	switch v.(type) {
	case *lua.LTable, *lua.LFunction, *lua.LUserData, *lua.LState:
		return !w.seen.has(layout.Address(v))
	}
	return false
}

func weakness(t *lua.LTable) (keys, values bool) {
	mode, _ := metaField(t.Metatable, "__mode").(lua.LString)
	return strings.Contains(string(mode), "k"), strings.Contains(string(mode), "v")
}

// An addressSet has one bit for each word of the regions of memory it has met.
type addressSet struct {
	regions map[uintptr]*region
}

const regionBytes = 1 << 16

type region [regionBytes / 8 / 64]uint64

func (s *addressSet) bit(address uintptr) (word *uint64, mask uint64) {
	r := s.regions[address/regionBytes]
	if r == nil {
		if s.regions == nil {
			s.regions = make(map[uintptr]*region)
		}
		r = new(region)
		s.regions[address/regionBytes] = r
	}
	i := address % regionBytes / 8
	return &r[i/64], 1 << (i % 64)
}

// add reports whether the address is new.
func (s *addressSet) add(address uintptr) bool {
	word, mask := s.bit(address)
	fresh := *word&mask == 0
	*word |= mask
	return fresh
}

func (s *addressSet) has(address uintptr) bool {
	word, mask := s.bit(address)
	return *word&mask != 0
}
