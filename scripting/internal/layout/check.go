package layout

import (
	"fmt"
	"reflect"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Check reports how the mirrors differ from the gopher-lua that this program was
// built with. Nothing else in the package may be used if they do.
func Check() error {
	seen := comparison{}
	if err := seen.compare(reflect.TypeFor[State](), reflect.TypeFor[lua.LState]()); err != nil {
		return err
	}
	return seen.compare(reflect.TypeFor[Table](), reflect.TypeFor[lua.LTable]())
}

// A comparison holds the pairs of mirror and original that it has entered, as types refer to themselves.
type comparison map[[2]reflect.Type]bool

// compare checks that memory of the actual type can be used as the mirror, through pointers too.
func (c comparison) compare(mirror, actual reflect.Type) error {
	pair := [2]reflect.Type{mirror, actual}
	if mirror == actual || c[pair] {
		return nil
	}
	c[pair] = true
	switch kind := actual.Kind(); {
	case mirror == reflect.TypeFor[iface]() && kind == reflect.Interface,
		mirror.Kind() == reflect.UnsafePointer && (kind == reflect.Pointer || kind == reflect.Func):
		return nil
	case mirror.Kind() != kind || mirror.Size() != actual.Size(), kind == reflect.Map, kind == reflect.Func, kind == reflect.Interface:
		return fmt.Errorf("%v is not laid out as %v", actual, mirror)
	case kind == reflect.Struct:
		return c.compareFields(mirror, actual)
	case kind == reflect.Pointer, kind == reflect.Slice, kind == reflect.Array:
		return c.compare(mirror.Elem(), actual.Elem())
	}
	return nil
}

func (c comparison) compareFields(mirror, actual reflect.Type) error {
	if mirror.NumField() != actual.NumField() {
		return fmt.Errorf("%v has %d fields, not %d", actual, actual.NumField(), mirror.NumField())
	}
	for i := range mirror.NumField() {
		want, got := mirror.Field(i), actual.Field(i)
		if !strings.EqualFold(want.Name, got.Name) || want.Offset != got.Offset {
			return fmt.Errorf("%v has %s in place of %s", actual, got.Name, want.Name)
		}
		if err := c.compare(want.Type, got.Type); err != nil {
			return fmt.Errorf("%v.%s: %w", actual, got.Name, err)
		}
	}
	return nil
}
