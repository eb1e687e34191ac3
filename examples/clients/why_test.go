package clients

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
)

// blamesRival matches one answer of TXN WHY, however a library prints it.
const blamesRival = `(?s:.*?cause\W+write.*?client-name\W+rival)`

// printedBy returns what f writes to standard output.
func printedBy(t *testing.T, f func()) string {
	capture, err := os.CreateTemp(t.TempDir(), "stdout")
	require.NoError(t, err)
	defer func(stdout *os.File) { os.Stdout = stdout }(os.Stdout)
	os.Stdout = capture
	f()
	require.NoError(t, capture.Close())
	printed, err := os.ReadFile(capture.Name())
	require.NoError(t, err)
	return string(printed)
}

func TestWhyInGoRedis(t *testing.T) {
	ctx, addr := t.Context(), serve(t)
	rival := redis.NewClient(&redis.Options{Addr: addr, ClientName: "rival"})
	defer rival.Close()
	// This pool hands out another connection each time.
	rdb := redis.NewClient(&redis.Options{Addr: addr, PoolFIFO: true, MinIdleConns: 3})
	defer rdb.Close()
	attempt := func(tx *redis.Tx) error {
		require.NoError(t, rival.Incr(ctx, "stock").Err())
		_, err := tx.TxPipelined(ctx, func(multi redis.Pipeliner) error { return multi.Decr(ctx, "stock").Err() })
		return err
	}
	require.Regexp(t, blamesRival, printedBy(t, func() {
		err := rdb.Watch(ctx, func(tx *redis.Tx) error {
			err := attempt(tx) // reads, and then calls tx.TxPipelined
			if errors.Is(err, redis.TxFailedErr) {
				why := redis.NewCmd(ctx, "TXN", "WHY")
				_ = tx.Process(ctx, why) // why keeps the error
				fmt.Println(why.Result())
			}
			return err
		}, "stock")
		require.ErrorIs(t, err, redis.TxFailedErr)
	}))
}

func TestWhyInRedisPy(t *testing.T) {
	require.Regexp(t, blamesRival, output(t, "", python(t), "../python/why.py", "redis://"+serve(t)))
}

func TestWhyInNodeRedis(t *testing.T) {
	needNodeModules(t)
	require.Regexp(t, blamesRival+"{2}", output(t, "", "node", "../node/why.js", "redis://"+serve(t)))
}

func TestTheManualShowsTheTestedLines(t *testing.T) {
	words := func(path string) string {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		return strings.Join(strings.Fields(string(content)), " ")
	}
	manual := words("../../docs/transactions.md")
	for language, path := range map[string]string{"go": "why_test.go", "python": "../python/why.py", "js": "../node/why.js"} {
		_, rest, found := strings.Cut(manual, "```"+language+" ")
		require.True(t, found, language)
		snippet, _, _ := strings.Cut(rest, " ```")
		require.Contains(t, words(path), snippet)
	}
}
