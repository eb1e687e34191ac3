package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMsetex(t *testing.T) {
	r := newRig(t)
	r.wantEffects("MSETEX 2 a 1 b 2 PX 5 NX", "MULTI; SET a 1 PXAT 1000000000005; SET b 2 PXAT 1000000000005; EXEC")
	r.wantEffects("MSETEX 2 c 1 b 2 NX; MSETEX 2 a 1 c 2 XX")
	r.wantEffects("MSETEX 1 a nx XX KEEPTTL; MSETEX 1 b 3", "SET a nx KEEPTTL", "SET b 3")
	for line, want := range map[string]string{
		"MGET a b c": "*3 nx 3 nil", "PTTL a": ":5", "PTTL b": ":-1",
		"MSETEX 0 a 1":          "-" + string(errPairCount),
		"MSETEX 2 a 1 b":        "-" + string(errPairsAbsent),
		"MSETEX 1 a 1 GET":      "-" + string(ErrSyntax),
		"MSETEX 1 a 1 IFEQ nx":  "-" + string(ErrSyntax),
		"MSETEX 1 a 1 NX XX":    "-" + string(ErrSyntax),
		"MSETEX 1 a 1 EX 0":     "-ERR invalid expire time in 'msetex' command",
		"MSETEX 2 c 1 a 1 NX":   ":0",
		"MSETEX 2 d 1 d 2 EX 1": ":1",
	} {
		assert.Equal(t, want, r.do(line), line)
	}
}
