package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTour(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), nil, &out))
	for _, line := range []string{
		"answers wash, dry; then ZRANGE jobs 0 -1 gives [fold]\n",
		"answers 41, 42; then GET visits gives 42\n",
		"answers true, false; then MGET checking savings gives [40 60]\n",
		"answers true, true, false; then GET requests gives 2\n",
		"answers false, true; then EXISTS lock gives 0\n",
	} {
		assert.Contains(t, out.String(), "  WATCH        "+line+"  script       "+line)
	}
}

func TestOneStop(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), []string{"norollback"}, &out))
	assert.Equal(t, `norollback: move 30 out of a balance of 100, with a command in the middle that fails
  MULTI/EXEC   answers [70 WRONGTYPE 30]; then MGET from to gives [70 30]
  redis.call   answers WRONGTYPE; then MGET from to gives [70 0]
  redis.pcall  answers [70 WRONGTYPE 30]; then MGET from to gives [70 30]

`, out.String())

	assert.EqualError(t, run(t.Context(), []string{"pop"}, &out), `"pop" is not one of zpop, incr, transfer, ratelimit, lock, norollback`)
}
