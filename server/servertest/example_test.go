package servertest_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/server/servertest"
)

func ExampleStart() {
	t := new(exampleT) // in a test, this is its *testing.T
	defer func() { t.end() }()

	s := servertest.Start(t)
	client := redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	ctx := context.Background()
	client.Set(ctx, "lease", "mine", time.Minute)
	err := client.Watch(ctx, func(tx *redis.Tx) error {
		s.Advance(time.Hour) // the lease runs out between WATCH and EXEC
		_, err := tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.Incr(ctx, "work").Err() })
		return err
	}, "lease")
	fmt.Println(err)
	// Output: redis: transaction failed
}

// exampleT stands in for the test that an example doesn't have.
type exampleT struct {
	testing.TB
	end func()
}

func (*exampleT) Helper()                {}
func (t *exampleT) Cleanup(clean func()) { t.end = clean }
