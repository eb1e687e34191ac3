// Package cformat writes values as C's printf does with glibc on x86-64, which is what Lua scripts on Redis see.
// The output is the same on every platform.
package cformat

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"strings"
)

// Lua's limits on a directive.
var (
	errFlags   = errors.New("invalid format (repeated flags)")
	errTooLong = errors.New("invalid format (width or precision too long)")
)

const (
	maxFlags  = 5
	maxDigits = 2
)

// A Directive is one conversion, such as %-08.3f.
type Directive struct {
	Verb      byte // 0 if the format ended first
	Precision int  // -1 if none was given

	width                              int
	left, plus, space, alternate, zero bool
}

// Parse reads the directive at the start of format, which is the text after a percent sign.
func Parse(format string) (d Directive, rest string, err error) {
	flags := 0
	for flags < len(format) && d.setFlag(format[flags]) {
		flags++
	}
	if flags > maxFlags {
		return d, "", errFlags
	}
	d.width, rest = number(format[flags:])
	d.Precision = -1
	if after, ok := strings.CutPrefix(rest, "."); ok {
		d.Precision, rest = number(after)
	}
	switch {
	case rest == "":
		return d, "", nil
	case isDigit(rest[0]):
		return d, "", errTooLong
	}
	d.Verb = rest[0]
	return d, rest[1:], nil
}

func (d *Directive) setFlag(c byte) bool {
	switch c {
	case '-':
		d.left = true
	case '+':
		d.plus = true
	case ' ':
		d.space = true
	case '#':
		d.alternate = true
	case '0':
		d.zero = true
	default:
		return false
	}
	return true
}

func number(s string) (n int, rest string) {
	for i := 0; i < maxDigits && s != "" && isDigit(s[0]); i++ {
		n, s = n*10+int(s[0]-'0'), s[1:]
	}
	return n, s
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// AppendString appends s for the verb s.
func (d *Directive) AppendString(dst []byte, s string) []byte {
	if d.Precision >= 0 && d.Precision < len(s) {
		s = s[:d.Precision]
	}
	return d.pad(append(dst, s...), len(dst), -1)
}

// AppendChar appends c for the verb c.
func (d *Directive) AppendChar(dst []byte, c byte) []byte {
	return d.pad(append(dst, c), len(dst), -1)
}

// AppendInt appends n for the verbs d and i.
func (d *Directive) AppendInt(dst []byte, n int64) []byte {
	magnitude := uint64(n)
	if n < 0 {
		magnitude = -magnitude
	}
	return d.appendDigits(d.appendSign(dst, n < 0), len(dst), magnitude, 10)
}

// AppendUint appends n for the verbs u, o, x and X.
func (d *Directive) AppendUint(dst []byte, n uint64) []byte {
	start := len(dst)
	switch d.Verb {
	case 'u':
		return d.appendDigits(dst, start, n, 10)
	case 'o':
		return d.appendDigits(dst, start, n, 8)
	}
	if d.alternate && n != 0 {
		dst = append(dst, "0x"...)
	}
	return d.applyCase(d.appendDigits(dst, start, n, 16), start)
}

// appendDigits finishes an integer whose sign or prefix is dst[start:].
func (d *Directive) appendDigits(dst []byte, start int, n uint64, base int) []byte {
	digits := len(dst)
	if n != 0 || d.Precision != 0 {
		dst = strconv.AppendUint(dst, n, base)
	}
	dst = insert(dst, digits, '0', d.Precision-(len(dst)-digits))
	if base == 8 && d.alternate && (len(dst) == digits || dst[digits] != '0') {
		dst = insert(dst, digits, '0', 1)
	}
	if d.Precision >= 0 {
		digits = -1
	}
	return d.pad(dst, start, digits)
}

// AppendFloat appends f for the verbs e, E, f, g and G.
func (d *Directive) AppendFloat(dst []byte, f float64) []byte {
	start := len(dst)
	dst = d.appendSign(dst, math.Signbit(f))
	digits := len(dst)
	switch {
	case math.IsNaN(f):
		dst, digits = append(dst, "nan"...), -1
	case math.IsInf(f, 0):
		dst, digits = append(dst, "inf"...), -1
	default:
		dst = d.appendFinite(dst, math.Abs(f))
	}
	return d.applyCase(d.pad(dst, start, digits), start)
}

func (d *Directive) appendFinite(dst []byte, f float64) []byte {
	const lowerCase, defaultPrecision = 0x20, 6
	verb, precision := d.Verb|lowerCase, d.Precision
	if precision < 0 {
		precision = defaultPrecision
	}
	if !d.alternate {
		return strconv.AppendFloat(dst, f, verb, precision, 64)
	}
	if verb == 'g' {
		verb, precision = generalStyle(f, max(precision, 1))
	}
	start := len(dst)
	dst = strconv.AppendFloat(dst, f, verb, precision, 64)
	switch {
	case precision > 0:
		return dst
	case verb == 'e':
		return insert(dst, start+1, '.', 1)
	default:
		return append(dst, '.')
	}
}

// generalStyle returns the verb and precision that show f as %g does, but with its trailing zeros.
func generalStyle(f float64, significant int) (verb byte, precision int) {
	text := strconv.AppendFloat(nil, f, 'e', significant-1, 64)
	exponent, _ := strconv.Atoi(string(text[bytes.IndexByte(text, 'e')+1:]))
	if exponent < -4 || exponent >= significant {
		return 'e', significant - 1
	}
	return 'f', significant - 1 - exponent
}

func (d *Directive) appendSign(dst []byte, negative bool) []byte {
	switch {
	case negative:
		return append(dst, '-')
	case d.plus:
		return append(dst, '+')
	case d.space:
		return append(dst, ' ')
	}
	return dst
}

// pad widens the field dst[start:]. Zeros go in at digits, which is -1 for a field that takes none.
func (d *Directive) pad(dst []byte, start, digits int) []byte {
	missing := d.width - (len(dst) - start)
	switch {
	case d.left:
		return insert(dst, len(dst), ' ', missing)
	case d.zero && digits >= 0:
		return insert(dst, digits, '0', missing)
	default:
		return insert(dst, start, ' ', missing)
	}
}

func (d *Directive) applyCase(dst []byte, start int) []byte {
	if d.Verb <= 'Z' {
		copy(dst[start:], bytes.ToUpper(dst[start:]))
	}
	return dst
}

// insert puts count copies of c at dst[at].
func insert(dst []byte, at int, c byte, count int) []byte {
	if count <= 0 {
		return dst
	}
	dst = append(dst, make([]byte, count)...)
	copy(dst[at+count:], dst[at:])
	for i := range count {
		dst[at+i] = c
	}
	return dst
}
