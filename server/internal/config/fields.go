package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// fieldOf makes a field from the place of a value and the two conversions.
func fieldOf[T any](place func(*Values) *T, parse func(string) (T, error), format func(T) string) field {
	return field{
		get: func(v *Values) string { return format(*place(v)) },
		set: func(v *Values, text string) error {
			value, err := parse(text)
			if err == nil {
				*place(v) = value
			}
			return err
		},
	}
}

func same(s string) string { return s }

func text(place func(*Values) *string) field {
	return fieldOf(place, func(s string) (string, error) { return s, nil }, same)
}

func words(place func(*Values) *[]string) field {
	f := fieldOf(place,
		func(s string) ([]string, error) { return strings.Fields(s), nil },
		func(list []string) string { return strings.Join(list, " ") })
	f.list = true
	return f
}

func yesNo(place func(*Values) *bool) field {
	return fieldOf(place, func(s string) (bool, error) {
		if yes := strings.EqualFold(s, "yes"); yes || strings.EqualFold(s, "no") {
			return yes, nil
		}
		return false, errors.New("argument must be 'yes' or 'no'")
	}, func(on bool) string {
		if on {
			return "yes"
		}
		return "no"
	})
}

func oneOf(place func(*Values) *string, choices ...string) field {
	return fieldOf(place, func(s string) (string, error) {
		if s = strings.ToLower(s); !slices.Contains(choices, s) {
			return "", fmt.Errorf("argument(s) must be one of the following: %s", strings.Join(choices, ", "))
		}
		return s, nil
	}, same)
}

func number(place func(*Values) *int, least, most int) field {
	return fieldOf(place, func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || strconv.Itoa(n) != s {
			return 0, errors.New("argument couldn't be parsed into an integer")
		}
		return n, within(int64(n), int64(least), int64(most))
	}, strconv.Itoa)
}

func byteSize(place func(*Values) *int64, least, most int64) field {
	return fieldOf(place, func(s string) (int64, error) {
		n, err := parseByteSize(s)
		if err != nil {
			return 0, err
		}
		return n, within(n, least, most)
	}, func(n int64) string { return strconv.FormatInt(n, 10) })
}

func within(n, least, most int64) error {
	if n < least || n > most {
		return fmt.Errorf("argument must be between %d and %d inclusive", least, most)
	}
	return nil
}

// parseByteSize reads Redis's units: k, m and g are powers of 1000; kb, mb and gb of 1024.
func parseByteSize(s string) (int64, error) {
	s = strings.ToLower(s)
	digits := strings.TrimRight(s, "bkmg")
	unit := map[string]uint64{"": 1, "b": 1, "k": 1e3, "kb": 1 << 10, "m": 1e6, "mb": 1 << 20, "g": 1e9, "gb": 1 << 30}[s[len(digits):]]
	n, err := strconv.ParseUint(digits, 10, 63)
	if err != nil || unit == 0 || n > math.MaxInt64/unit {
		return 0, errors.New("argument must be a memory value")
	}
	return int64(n * unit), nil
}
