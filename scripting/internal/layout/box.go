package layout

import (
	"unsafe"

	lua "github.com/yuin/gopher-lua"
)

// Number makes a Lua value of *p without the allocation that a conversion
// costs. *p must not change while the value is in use.
func Number(p *float64) lua.LValue {
	v := lua.LValue(lua.LNumber(0))
	(*iface)(unsafe.Pointer(&v)).data = unsafe.Pointer(p)
	return v
}

// SetNumber is *v = Number(p), with no copy on the way.
func SetNumber(v *lua.LValue, p *float64) {
	*(*iface)(unsafe.Pointer(v)) = iface{kind: (*iface)(unsafe.Pointer(&aNumber)).kind, data: unsafe.Pointer(p)}
}

var aNumber lua.LValue = lua.LNumber(0)

// BoxedIn reports whether v is a Number of one of the boxes.
func BoxedIn(v lua.LValue, boxes []float64) bool {
	return Address(v)-uintptr(unsafe.Pointer(unsafe.SliceData(boxes))) < uintptr(len(boxes))*8
}

// SameBox reports whether a is a copy of b. Equal numbers and strings needn't be.
func SameBox(a, b lua.LValue) bool {
	return *(*iface)(unsafe.Pointer(&a)) == *(*iface)(unsafe.Pointer(&b))
}

// String makes a Lua value of *p without the allocation that a conversion
// costs. *p must never change afterwards.
func String(p *string) lua.LValue {
	v := lua.LValue(lua.LString(""))
	(*iface)(unsafe.Pointer(&v)).data = unsafe.Pointer(p)
	return v
}

// Text is b as a string, uncopied. b must never change afterwards.
func Text(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Bytes is s as a slice, uncopied. Nothing may write to it.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// Address identifies the object that v refers to, or the box of a number or a
// string, for as long as v is alive: Go's collector doesn't move the heap.
func Address(v lua.LValue) uintptr { return uintptr((*iface)(unsafe.Pointer(&v)).data) }

// TextAddress identifies the bytes of s for as long as s is alive.
func TextAddress(s string) uintptr { return uintptr(unsafe.Pointer(unsafe.StringData(s))) }

// Identity identifies the heap object *p for as long as it is alive.
func Identity[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// IndexOf is the index of the element of s that p points at.
func IndexOf[T any](s []T, p *T) int {
	return int((Identity(p) - Identity(unsafe.SliceData(s))) / unsafe.Sizeof(*p))
}
