package engine

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHyperLogLogEffects(t *testing.T) {
	r := newRig(t)
	r.wantEffects("PFADD h a; PFADD h a; PFCOUNT h h; PFCOUNT h; PFCOUNT h; PFMERGE u h", "PFADD h a", "PFCOUNT h", "PFMERGE u h")
	r.wantEffects("PFDEBUG TODENSE h; PFDEBUG GETREG h; PFADD h b", "PFDEBUG TODENSE h", "PFADD h b")
	r.wantEvents("PFADD h c; PFCOUNT h; PFMERGE h", "pfadd h", " h", "pfadd h")
}

func TestACorruptSketchIsLeftAsItWas(t *testing.T) {
	r := newRig(t)
	r.do("PFADD h")
	r.do("SETRANGE h 16 \x6f\xff") // the last quarter of the registers is missing
	before := r.do("GET h")
	r.wantEffects("PFADD h a b c d e f g h; PFMERGE h; PFCOUNT h; PFDEBUG TODENSE h")
	assert.Equal(t, before, r.do("GET h"))
	assert.Equal(t, "-"+string(errCorruptSketch), r.do("PFADD h a b c d e f g h"))
}

func TestFillingTheCacheIsNoWriteToItsClientOrToASnapshot(t *testing.T) {
	r := newRig(t)
	r.do("PFADD h a")
	want, effects, snapshot := r.contents(), r.session.Effects, r.BeginSnapshot(nil)
	r.wantEffects("PFCOUNT h", "PFCOUNT h")
	assert.Equal(t, effects, r.session.Effects)
	var file bytes.Buffer
	require.NoError(t, snapshot.Stream(t.Context(), &file))
	assert.Equal(t, want, loadRig(t, file.Bytes()).contents())
}
