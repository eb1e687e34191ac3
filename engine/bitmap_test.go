package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBitmapEvents(t *testing.T) {
	r := newRig(t)
	r.wantEvents("setbit k 0 0; setbit k 0 1; setbit k 8 0; bitfield k set u1 1 1 incrby u1 2 1", "setbit k", "setbit k", "setbit k", "setbit k")
	r.wantEvents("setbit k 0 1; bitfield k set u1 0 1 incrby u4 0 0; bitfield k overflow fail set u1 0 2; bitfield k get u8 99")
	r.wantEvents("bitop not d k; bitop or d missing; bitop or d missing", "set d", "del d")
}

func TestGrowthByAFailedBitfieldWriteIsLogged(t *testing.T) {
	const line = "bitfield k overflow fail set u1 20 2"
	newRig(t).wantEffects(line+"; "+line, line)
}

func TestBitfieldSaturatesTheLeastIntegerAtTheBottom(t *testing.T) {
	assert.Equal(t, "*2 :0 :-128", newRig(t).do("bitfield k overflow sat set i8 0 -9223372036854775808 get i8 0"))
}
