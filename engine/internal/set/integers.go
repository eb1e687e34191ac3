package set

import (
	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// maxIntegers is the most members that a set keeps as integers.
const maxIntegers = 512

// integers is a run of rising integers. Its Form is their width, which is that of the widest there has been.
type integers struct{ *pack.Run }

func (r integers) at(i int) int64 { return pack.Load(r.Bytes(), i*int(r.Form), int(r.Form)) }

// search returns how many of the integers are less than n, and whether the next is n.
func (r integers) search(n int64) (i int, found bool) {
	block, width := r.Bytes(), int(r.Form)
	for end := r.Count(); i < end; {
		if middle := (i + end) >> 1; pack.Load(block, middle*width, width) < n {
			i = middle + 1
		} else {
			end = middle
		}
	}
	return i, i < r.Count() && r.at(i) == n
}

// find returns a member's place, or -1.
func (r integers) find(member string) int {
	if n, ok := text.ParseInt(text.Bytes(member)); ok {
		if i, found := r.search(n); found {
			return i
		}
	}
	return -1
}

func (r integers) add(n int64) bool {
	i, found := r.search(n)
	if found {
		return false
	}
	block, old := r.Bytes(), int(r.Form)
	width := max(old, pack.Width(n))
	if width > old {
		block = pack.Resize(block, r.Count()*width)
		for j := r.Count() - 1; j >= 0; j-- {
			pack.Store(block, j*width, width, pack.Load(block, j*old, old))
		}
		r.Form = uint16(width)
	}
	block = pack.Splice(block, i*width, i*width, width)
	pack.Store(block, i*width, width, n)
	r.Hold(block, r.Count()+1)
	return true
}

func (r integers) remove(member string) bool {
	i, width := r.find(member), int(r.Form)
	if i >= 0 {
		r.Hold(pack.Splice(r.Bytes(), i*width, (i+1)*width, 0), r.Count()-1)
	}
	return i >= 0
}
