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
	l := lua.NewState(lua.Options{SkipOpenLibs: true, MinimizeStackMemory: true})
	defer l.Close()
	seen := comparison{}
	if err := seen.compare(reflect.TypeFor[State](), reflect.TypeFor[lua.LState]()); err != nil {
		return err
	}
	if err := seen.compare(reflect.TypeFor[Table](), reflect.TypeFor[lua.LTable]()); err != nil {
		return err
	}
	// The call stack is behind an interface, so only a value tells its type.
	stack := reflect.ValueOf(l).Elem().Field(stackField()).Elem()
	return seen.compare(reflect.TypeFor[*CallStack](), stack.Type())
}

func stackField() int {
	field, _ := reflect.TypeFor[State]().FieldByName("Stack")
	return field.Index[0]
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
		mirror.Kind() == reflect.UnsafePointer && kind == reflect.Pointer:
		return nil
	case mirror == reflect.TypeFor[[FramesPerSegment]Frame]() && kind == reflect.Struct && actual.NumField() == 1:
		return c.compare(mirror, actual.Field(0).Type)
	case mirror.Kind() != kind || mirror.Size() != actual.Size(), kind == reflect.Map, kind == reflect.Interface:
		return fmt.Errorf("%v is not laid out as %v", actual, mirror)
	case kind == reflect.Struct:
		return c.compareFields(mirror, actual)
	case kind == reflect.Pointer, kind == reflect.Slice, kind == reflect.Array:
		return c.compare(mirror.Elem(), actual.Elem())
	case kind == reflect.Func:
		return c.compareSignatures(mirror, actual)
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

// compareSignatures accepts only functions without results, as the mirrors have no others.
func (c comparison) compareSignatures(mirror, actual reflect.Type) error {
	if mirror.NumIn() != actual.NumIn() || mirror.NumOut()+actual.NumOut() > 0 {
		return fmt.Errorf("%v is not called as %v", actual, mirror)
	}
	for i := range mirror.NumIn() {
		if err := c.compare(mirror.In(i), actual.In(i)); err != nil {
			return err
		}
	}
	return nil
}
