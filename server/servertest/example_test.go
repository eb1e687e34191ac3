package servertest_test

import (
	"context"
	"errors"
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

// double is a retry loop to test. It returns how many attempts it took.
func double(ctx context.Context, client *redis.Client, key string) (attempts int, err error) {
	for err = redis.TxFailedErr; errors.Is(err, redis.TxFailedErr); attempts++ {
		err = client.Watch(ctx, func(tx *redis.Tx) error {
			n, err := tx.Get(ctx, key).Int()
			if err != nil {
				return err
			}
			_, err = tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.Set(ctx, key, 2*n, 0).Err() })
			return err
		}, key)
	}
	return attempts, err
}

func ExampleServer_LoseExecs() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)
	ctx, client := context.Background(), redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	s.Do("SET", "n", "5")
	s.LoseExecs(2)
	attempts, err := double(ctx, client, "n")
	fmt.Println(attempts, err, s.Do("GET", "n").Int())
	// Output: 3 <nil> 10
}

func ExampleServer_BeforeExec() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)
	ctx, client := context.Background(), redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	s.Do("SET", "n", "5")
	s.BeforeExec(func() { s.Do("SET", "n", "50") }) // the loop has read 5 by then
	attempts, err := double(ctx, client, "n")
	fmt.Println(attempts, err, s.Do("GET", "n").Int())
	// Output: 2 <nil> 100
}

func ExampleServer_FailCommand() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)
	ctx, client := context.Background(), redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	s.Do("MSET", "from", "100", "to", "0")
	s.FailCommand("ERR out of luck", "INCRBY", "to")
	_, err := client.TxPipelined(ctx, func(p redis.Pipeliner) error {
		p.IncrBy(ctx, "from", -30)
		p.IncrBy(ctx, "to", 30)
		return nil
	})
	fmt.Println(err)
	fmt.Println(s.Do("MGET", "from", "to"))
	// Output:
	// ERR out of luck
	// ["70" "0"]
}

func ExampleServer_SetOutage() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)
	ctx, client := context.Background(), redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	s.SetOutage("ERR down for repairs")
	fmt.Println(client.Ping(ctx).Err())
	s.SetOutage("")
	fmt.Println(client.Ping(ctx).Val())
	// Output:
	// ERR down for repairs
	// PONG
}

func ExampleServer_Restart() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)
	ctx, client := context.Background(), redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	client.Set(ctx, "lease", "mine", time.Minute)
	s.Restart()
	fmt.Println(client.TTL(ctx, "lease").Result()) // on a new connection
	// Output: 1m0s <nil>
}

func ExampleServer_RestartEmpty() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)
	ctx, client := context.Background(), redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	sha := client.ScriptLoad(ctx, "return 1").Val()
	s.RestartEmpty()
	fmt.Println(client.EvalSha(ctx, sha, nil).Err())
	// Output: NOSCRIPT No matching script. Please use EVAL.
}

func ExampleServer_Do() {
	t := new(exampleT)
	defer func() { t.end() }()
	s := servertest.Start(t)

	fmt.Println(s.Do("RPUSH", "jobs", "wash", "dry").Int())
	jobs := s.Do("LRANGE", "jobs", "0", "-1")
	fmt.Println(jobs, jobs.List()[1].Text())
	fmt.Println(s.Do("GET", "missing").IsNil())
	// Output:
	// 2
	// ["wash" "dry"] dry
	// true
}

// exampleT stands in for the test that an example doesn't have.
type exampleT struct {
	testing.TB
	end func()
}

func (*exampleT) Helper()                {}
func (t *exampleT) Cleanup(clean func()) { t.end = clean }
