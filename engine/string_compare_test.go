package engine

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const helloDigest = "9555e8555c62dcfd"

func TestDigest(t *testing.T) {
	r := newRig(t)
	r.replay("set k hello; rpush l a")
	assert.Equal(t, helloDigest, r.do("digest k"))
	assert.Equal(t, "nil", r.do("digest missing"))
	assert.Equal(t, "-"+string(errWrongType), r.do("digest l"))
}

func TestComparisons(t *testing.T) {
	const otherDigest = "0000000000000000"
	for _, tc := range []struct {
		condition          string
		onHello, onMissing bool
	}{
		{"ifeq hello", true, false},
		{"ifeq Hello", false, false},
		{"ifne hello", false, true},
		{"ifne other", true, true},
		{"IFDEQ " + helloDigest, true, false},
		{"ifdeq " + strings.ToUpper(helloDigest), true, false},
		{"ifdeq " + otherDigest, false, false},
		{"ifdne " + helloDigest, false, true},
		{"ifdne " + otherDigest, true, true},
	} {
		t.Run(tc.condition, func(t *testing.T) {
			r := newRig(t)
			r.replay("mset a hello b hello c hello")
			got := []string{
				r.do("set a new " + tc.condition), r.do("set b new get " + tc.condition), r.do("delex c " + tc.condition), r.do("mget a b c"),
				r.do("delex missing " + tc.condition), r.do("set missing new " + tc.condition), r.do("get missing"),
			}
			onHello := map[bool][]string{true: {"+OK", "hello", ":1", "*3 new new nil"}, false: {"nil", "hello", ":0", "*3 hello hello hello"}}
			onMissing := map[bool][]string{true: {":0", "+OK", "new"}, false: {":0", "nil", "nil"}}
			assert.Equal(t, append(onHello[tc.onHello], onMissing[tc.onMissing]...), got)
		})
	}
}

func TestComparisonRefusals(t *testing.T) {
	r := newRig(t)
	r.replay("set k v; rpush l a")
	r.events = nil
	for line, want := range map[string]Error{
		"set k w ifeq":          ErrSyntax,
		"set k w ifeq v nx":     ErrSyntax,
		"set k w xx ifne x":     ErrSyntax,
		"set k w ifeq v ifne x": ErrSyntax,
		"set k w ifdne abc get": errDigestLength,
		"set l w ifne x":        errWrongType,
		"delex k ifeq":          "ERR wrong number of arguments for 'delex' command",
		"delex k nx v":          errDelexCondition,
		"delex k ifdne abc":     errDigestLength,
		"delex l ifne x":        errDelexNeedsString,
		"delifeq l a":           errWrongType,
	} {
		assert.Equal(t, "-"+string(want), r.do(line), line)
	}
	assert.Empty(t, r.events)
}

func TestComparisonsLeaveEffectsThatRedis7Understands(t *testing.T) {
	r := newRig(t)
	r.wantEffects("set k 1 ifne get; set k 2 ifeq 1 ex 5; set k 3 get keepttl ifeq 2; set k 4 ifeq 2",
		"SET k 1", "SET k 2 PXAT 1000000005000", "SET k 3 KEEPTTL")
	r.wantEffects("delex k ifeq 0; delifeq k 0; delex k ifeq 3; delex k", "DEL k")
	r.replay("set k v; rpush l a")
	r.wantEffects("delifeq k v; delex l", "DEL k", "DEL l")
}

func TestALapsedLockIsNotReleased(t *testing.T) {
	r := newRig(t)
	r.do("set lock me px 10")
	r.advance(11 * time.Millisecond)
	require.Equal(t, ":0", r.do("delifeq lock me"))
}
