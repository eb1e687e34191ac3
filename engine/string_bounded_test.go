package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIncrex(t *testing.T) {
	const most, least = "9223372036854775807", "-9223372036854775808"
	for _, tc := range []struct{ before, options, reply, after string }{
		{"nil", "", "*2 :1 :1", "1"},
		{"nil", "UBOUND 0", "*2 :0 :0", "nil"},
		{"nil", "LBOUND 5 SATURATE", "*2 :5 :5", "5"},
		{"nil", "XX", "*2 :0 :0", "nil"},
		{"nil", "NX BYINT 0", "*2 :0 :0", "0"},
		{"7", "NX", "*2 :7 :0", "7"},
		{"99", "BYINT 5 UBOUND 100", "*2 :99 :0", "99"},
		{"99", "SATURATE UBOUND 100 BYINT 5", "*2 :100 :1", "100"},
		{"50", "BYINT -1 UBOUND 20", "*2 :50 :0", "50"},
		{"50", "UBOUND 20 SATURATE", "*2 :20 :-30", "20"},
		{most, "", "*2 :" + most + " :0", most},
		{"1", "BYINT " + most + " SATURATE", "*2 :" + most + " :9223372036854775806", most},
		{"-2", "BYINT " + least + " LBOUND -5 SATURATE", "*2 :-5 :-3", "-5"},
		{least, "LBOUND 0 SATURATE", "-" + string(errAppliedOverflow), least},
		{"1.5", "", "-" + string(ErrNotInteger), "1.5"},
		{"nil", "BYFLOAT 0.1", "*2 0.1 0.1", "0.1"},
		{"1.5", "BYFLOAT 0.25", "*2 1.75 0.25", "1.75"},
		{"1.50", "BYFLOAT -2 LBOUND -0.25", "*2 1.5 0", "1.50"},
		{"1.5", "BYFLOAT -2 LBOUND -0.25 UBOUND inf SATURATE", "*2 -0.25 -1.75", "-0.25"},
		{"1", "BYFLOAT 1 LBOUND inf UBOUND inf SATURATE", "-" + string(errAppliedInfinite), "1"},
		{"inf", "BYFLOAT 1", "-" + string(errValueInfinite), "inf"},
		{"x", "BYFLOAT 1", "-" + string(errNotFloat), "x"},
	} {
		r := newRig(t)
		if tc.before != "nil" {
			r.do("SET k " + tc.before)
		}
		assert.Equal(t, tc.reply, r.do("INCREX k "+tc.options), tc)
		assert.Equal(t, tc.after, r.do("GET k"), tc)
	}
}

func TestIncrexAtTheLimitOfALongDouble(t *testing.T) {
	r := newRig(t)
	r.do("SET k 1e4932")
	r.wantEffects("INCREX k BYFLOAT 1e4932")
	assert.Regexp(t, `^\*2 11897314953572317650\d+ 1897`, r.do("INCREX k BYFLOAT 1e4932 SATURATE"))
}

func TestIncrexRefusesBadOptions(t *testing.T) {
	r := newRig(t)
	for options, want := range map[string]Error{
		"BYINT": ErrSyntax, "BYINT 1 BYFLOAT 1": ErrSyntax, "EX 1 EX 1": ErrSyntax, "PERSIST ENX": ErrSyntax, "ENX PERSIST": ErrSyntax,
		"NX XX": ErrSyntax, "SATURATE SATURATE": ErrSyntax, "KEEPTTL": ErrSyntax, "IFEQ 1": ErrSyntax,
		"ENX": errENXAlone, "LBOUND 2 UBOUND 1": errBoundsCrossed, "BYFLOAT 1 LBOUND 2 UBOUND 1.5": errBoundsCrossed, "BYFLOAT inf": errStepInfinite,
		"BYINT 1.5":          "ERR Increment is not an integer or out of range",
		"UBOUND x BYFLOAT 1": "ERR UBOUND is not a valid float",
		"EX 0":               "ERR invalid expire time in 'increx' command",
	} {
		assert.Equal(t, "-"+string(want), r.do("INCREX k "+options), options)
	}
	assert.Empty(t, r.records)
}

func TestIncrexEffects(t *testing.T) {
	r := newRig(t)
	r.wantEffects("INCREX k; INCREX k EX 1 ENX; INCREX k EX 9 ENX; INCREX k UBOUND 3 PERSIST",
		"SET k 1 KEEPTTL", "SET k 2 PXAT 1000000001000", "SET k 3 KEEPTTL")
	assert.Equal(t, ":1000", r.do("PTTL k"))
	r.wantEffects("INCREX k BYFLOAT 0.5 PERSIST; INCREX k BYFLOAT 1 PXAT 5", "SET k 3.5", "DEL k")
	r.wantEvents("INCREX k PX 5; INCREX k UBOUND 0; INCREX k BYFLOAT 1 PERSIST", "incrby k", "expire k", "incrbyfloat k", "persist k")
}
