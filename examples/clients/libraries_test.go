package clients

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-redsync/redsync/v4"
	"github.com/go-redsync/redsync/v4/redis/goredis/v9"
	"github.com/hibiken/asynq"
	"github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"
	"github.com/redis/rueidis/rueidislock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	patience = time.Minute
	poll     = 5 * time.Millisecond
)

func connect(t *testing.T, addr string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: addr, ReadTimeout: patience})
	t.Cleanup(func() { client.Close() })
	return client
}

// countUnderLock has several workers read and write a counter, which comes out right only if lock excludes.
func countUnderLock(t *testing.T, client *redis.Client, lock func() (unlock func())) {
	const workers, rounds = 4, 10
	require.NoError(t, client.Set(t.Context(), "count", 0, 0).Err())
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for range rounds {
				unlock := lock()
				n, err := client.Get(t.Context(), "count").Int()
				assert.NoError(t, errors.Join(err, client.Set(t.Context(), "count", n+1, 0).Err()))
				unlock()
			}
		})
	}
	running.Wait()
	count, err := client.Get(t.Context(), "count").Int()
	require.NoError(t, err)
	require.Equal(t, workers*rounds, count)
}

func TestGoRedis(t *testing.T) {
	ctx, client := t.Context(), connect(t, serve(t))
	news := client.Subscribe(ctx, "news")
	defer news.Close()
	_, err := news.Receive(ctx)
	require.NoError(t, err)
	require.NoError(t, client.XGroupCreateMkStream(ctx, "orders", "packers", "$").Err())

	require.NoError(t, client.Watch(ctx, func(tx *redis.Tx) error {
		_, err := tx.TxPipelined(ctx, func(p redis.Pipeliner) error {
			p.XAdd(ctx, &redis.XAddArgs{Stream: "orders", Values: []string{"item", "tea"}})
			p.Publish(ctx, "news", "ordered")
			return nil
		})
		return err
	}, "orders"))
	require.Equal(t, "ordered", (<-news.Channel()).Payload)

	streams, err := client.XReadGroup(ctx, &redis.XReadGroupArgs{Group: "packers", Consumer: "ann", Streams: []string{"orders", ">"}}).Result()
	require.NoError(t, err)
	order := streams[0].Messages[0]
	require.Equal(t, "tea", order.Values["item"])
	acked, err := redis.NewScript(`return redis.call('XACK', KEYS[1], 'packers', ARGV[1])`).Run(ctx, client, []string{"orders"}, order.ID).Int()
	require.NoError(t, err)
	require.Equal(t, 1, acked)

	commands, err := client.Command(ctx).Result()
	require.NoError(t, err)
	require.True(t, commands["get"].ReadOnly)
}

func TestRueidisCache(t *testing.T) {
	ctx, addr := t.Context(), serve(t)
	writer := connect(t, addr)
	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{addr}})
	require.NoError(t, err)
	defer client.Close()
	price := func() (value string, cached bool) {
		reply := client.DoCache(ctx, client.B().Get().Key("price").Cache(), time.Hour)
		value, err := reply.ToString()
		assert.NoError(t, err)
		return value, reply.IsCacheHit()
	}

	require.NoError(t, writer.Set(ctx, "price", "3", 0).Err())
	price()
	value, cached := price()
	require.Equal(t, "3", value)
	require.True(t, cached)

	require.NoError(t, writer.Eval(ctx, `return redis.call('INCR', KEYS[1])`, []string{"price"}).Err())
	require.Eventually(t, func() bool { value, _ := price(); return value == "4" }, patience, poll)
}

func TestRueidisLock(t *testing.T) {
	addr := serve(t)
	locker, err := rueidislock.NewLocker(rueidislock.LockerOption{
		ClientOption: rueidis.ClientOption{InitAddress: []string{addr}}, KeyMajority: 1, KeyValidity: patience, TryNextAfter: patience,
	})
	require.NoError(t, err)
	defer locker.Close()
	countUnderLock(t, connect(t, addr), func() func() {
		_, unlock, err := locker.WithContext(t.Context(), "counter")
		assert.NoError(t, err)
		return unlock
	})
}

func TestRedsync(t *testing.T) {
	client := connect(t, serve(t))
	locks := redsync.New(goredis.NewPool(client))
	countUnderLock(t, client, func() func() {
		mutex := locks.NewMutex("counter", redsync.WithExpiry(patience), redsync.WithRetryDelay(poll), redsync.WithTries(int(patience/poll)))
		assert.NoError(t, mutex.Lock())
		return func() {
			extended, err := mutex.Extend()
			assert.True(t, extended, err)
			released, err := mutex.Unlock()
			assert.True(t, released, err)
		}
	})
}

func TestAsynq(t *testing.T) {
	connection := asynq.RedisClientOpt{Addr: serve(t)}
	client, inspector := asynq.NewClient(connection), asynq.NewInspector(connection)
	defer client.Close()
	defer inspector.Close()
	for name, option := range map[string]asynq.Option{
		"unique": asynq.Unique(time.Hour), "late": asynq.ProcessIn(time.Second), "flaky": asynq.MaxRetry(1),
	} {
		_, err := client.Enqueue(asynq.NewTask(name, nil), option, asynq.Retention(time.Hour))
		require.NoError(t, err)
	}
	_, err := client.Enqueue(asynq.NewTask("unique", nil), asynq.Unique(time.Hour))
	require.ErrorIs(t, err, asynq.ErrDuplicateTask)

	workers := asynq.NewServer(connection, asynq.Config{
		LogLevel: asynq.ErrorLevel, TaskCheckInterval: poll, DelayedTaskCheckInterval: poll,
		RetryDelayFunc: func(int, error, *asynq.Task) time.Duration { return 0 },
	})
	var runs atomic.Int32
	require.NoError(t, workers.Start(asynq.HandlerFunc(func(ctx context.Context, task *asynq.Task) error {
		runs.Add(1)
		if retries, _ := asynq.GetRetryCount(ctx); task.Type() == "flaky" && retries == 0 {
			return errors.New("the first try fails")
		}
		return nil
	})))
	defer workers.Shutdown()

	require.Eventually(t, func() bool {
		queue, err := inspector.GetQueueInfo("default")
		return assert.NoError(t, err) && queue.Completed == 3
	}, patience, 10*poll)
	require.EqualValues(t, 4, runs.Load())
}
