package persistence

import (
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

// requireSurvives restarts after each kind of crash that the policy guards against.
func requireSurvives(t *testing.T, s *store, policy Policy) {
	t.Helper()
	for loss := range disktest.Losses {
		after := start(t, s.fs.Crash(loss), Always)
		require.LessOrEqual(t, after.ran, s.ran)
		if policy == Always || loss == disktest.LoseNothing {
			require.GreaterOrEqual(t, after.ran, s.acked, "loss %d", loss)
		}
		// What the restart has shown must outlast a loss of power, and so must the next write.
		require.Equal(t, after.ran, start(t, after.fs.Crash(disktest.LoseUnsynced), Always).ran)
		require.True(t, after.write())
		require.Equal(t, after.ran, start(t, after.fs.Crash(disktest.LoseUnsynced), Always).ran)
	}
}

// A unit is written before each operation of a rewrite, and the crashes come before each operation of either.
func TestEachOperationMayFailOrBeTheLast(t *testing.T) {
	for _, policy := range []Policy{Always, EverySecond} {
		for failAt, failed := 1, true; failed; failAt++ {
			s := start(t, disktest.New(), policy)
			ops, rewriting, writing := 0, false, false
			s.fs.Intercept(func(disktest.Op) error {
				if rewriting && !writing && s.mayWriteMeanwhile() {
					writing = true
					s.write()
					writing = false
				}
				if ops++; ops == failAt {
					return syscall.ENOSPC
				}
				if failAt < ops && ops <= failAt+2 {
					requireSurvives(t, s, policy)
				}
				return nil
			})
			s.write()
			rewriting = true
			_ = s.rewrite() // whether or not it fails, the same must hold
			rewriting = false
			s.write()
			s.fs.Intercept(nil)
			failed = ops >= failAt
			require.True(t, failed || ops > 40)
			requireSurvives(t, s, policy)

			if s.Tend(time.Now()); !s.Stats().Whole {
				require.NoError(t, s.rewrite())
			}
			require.True(t, s.write(), "no recovery from failure %d", failAt)
			require.NoError(t, s.Stop())
			require.Equal(t, s.ran, start(t, s.fs.Crash(disktest.LoseUnsynced), policy).ran)
		}
	}
}

func TestACrashAtEachStepOfARewriteLeavesNoStrayFile(t *testing.T) {
	for _, policy := range []Policy{Always, EverySecond} {
		s, writing := start(t, disktest.New(), policy), false
		s.fs.Intercept(func(disktest.Op) error {
			requireSurvives(t, s, policy)
			for loss := range disktest.Losses {
				names, err := start(t, s.fs.Crash(loss), policy).fs.List(dirOn(s.fs).Path)
				require.NoError(t, err)
				require.Len(t, names, 3+strings.Count(strings.Join(names, " "), ".cut-"), names)
			}
			if !writing && s.mayWriteMeanwhile() {
				writing = true
				require.True(t, s.write())
				writing = false
			}
			return nil
		})
		require.NoError(t, s.rewrite())
	}
}

func TestACrashDuringTheFirstRewriteLeavesNoLog(t *testing.T) {
	s := &store{Log: NewLog(), fs: disktest.New()}
	s.fs.Intercept(func(disktest.Op) error {
		requireSurvives(t, s, Always)
		return nil
	})
	require.NoError(t, s.rewrite())
}

func TestAFailedSyncIsNeverTakenBack(t *testing.T) {
	s := start(t, disktest.New(), Always)
	failSyncs := func(op disktest.Op) error {
		if op.Kind == "sync" {
			return syscall.EIO
		}
		return nil
	}
	s.fs.Intercept(failSyncs)
	require.False(t, s.write())
	s.fs.Intercept(nil)
	s.Tend(time.Now())
	require.ErrorIs(t, s.Sync(), syscall.EIO)
	require.False(t, s.Commit(s.End()))

	require.NoError(t, s.rewrite())
	require.NoError(t, s.Failure())
	require.Equal(t, 1, start(t, s.fs.Crash(disktest.LoseUnsynced), Always).ran)
}

// A replica goes on appending its primary's writes while its own disk is full.
func TestAFullDiskDoesNotFillTheMemory(t *testing.T) {
	s := start(t, disktest.New(), EverySecond)
	require.True(t, s.write())
	s.fs.Intercept(func(op disktest.Op) error {
		if op.Kind == "write" {
			return syscall.ENOSPC
		}
		return nil
	})
	require.False(t, s.write())
	s.Tend(time.Now())
	require.True(t, s.Stats().Whole, "a few records are kept for another try")

	s.Append(make([]byte, longestRetry))
	s.Tend(time.Now())
	s.Tend(time.Now())
	require.Zero(t, s.Stats().Pending)
	s.fs.Intercept(nil)
	s.Tend(time.Now())
	require.ErrorIs(t, s.Failure(), syscall.ENOSPC, "the file has a gap now")
	require.False(t, s.Commit(s.End()))
	requireSurvives(t, s, EverySecond)

	require.NoError(t, s.rewrite())
	require.True(t, s.write())
	require.Equal(t, 3, start(t, s.fs.Crash(disktest.LoseNothing), EverySecond).ran)
}

// stallSync holds the next sync until release is called, and counts the writes and the syncs.
func stallSync(s *store) (reached chan struct{}, release func(), writes, syncs *atomic.Int64) {
	reached, released := make(chan struct{}), make(chan struct{})
	writes, syncs = new(atomic.Int64), new(atomic.Int64)
	s.fs.Intercept(func(op disktest.Op) error {
		if op.Kind == "write" {
			writes.Add(1)
		} else if op.Kind == "sync" && syncs.Add(1) == 1 {
			close(reached)
			<-released
		}
		return nil
	})
	return reached, func() { close(released) }, writes, syncs
}

func TestThoseWhoWaitShareOneWriteAndOneSync(t *testing.T) {
	s := start(t, disktest.New(), Always)
	reached, release, writes, syncs := stallSync(s)
	var clients sync.WaitGroup
	clients.Go(func() { assert.True(t, s.write()) })
	<-reached
	for range 20 {
		s.Append(encode("INCR n"))
		at := s.End()
		clients.Go(func() { assert.True(t, s.Commit(at) && s.Synced(at)) })
	}
	release()
	clients.Wait()
	require.Equal(t, []int64{2, 2}, []int64{writes.Load(), syncs.Load()})
}

func TestEverySecondSyncsOnTimeAndHoldsUpNobody(t *testing.T) {
	s := start(t, disktest.New(), EverySecond)
	reached, release, _, syncs := stallSync(s)
	now := time.Now()
	require.True(t, s.write())
	first := s.End()
	var background sync.WaitGroup
	background.Go(func() { s.Tend(now) })
	<-reached
	require.True(t, s.write())
	release()
	background.Wait()
	require.True(t, s.Synced(first))

	s.Tend(now.Add(time.Second - 1))
	require.False(t, s.Synced(s.End()), "a sync vouches only for what was written before it began")
	s.Tend(now.Add(time.Second))
	require.True(t, s.Synced(s.End()))
	s.Tend(now.Add(time.Hour))
	require.EqualValues(t, 2, syncs.Load())
}

func TestStopEndsARewrite(t *testing.T) {
	s := start(t, disktest.New(), Never)
	require.True(t, s.write())
	var stop sync.Once
	s.fs.Intercept(func(op disktest.Op) error {
		if strings.HasSuffix(op.Path, "2"+baseSuffix) {
			stop.Do(func() { require.NoError(t, s.Stop()) })
		}
		return nil
	})
	require.ErrorIs(t, s.rewrite(), errStopped)
	require.Equal(t, 1, start(t, s.fs.Crash(disktest.LoseUnsynced), Never).ran)
}

type nowhere struct{}

func (nowhere) Write(data []byte) (int, error) { return len(data), nil }
func (nowhere) Sync() error                    { return nil }
func (nowhere) Truncate(int64) error           { return nil }
func (nowhere) Close() error                   { return nil }

func TestACommitAllocatesNothing(t *testing.T) {
	l, record := NewLog(), encode("MULTI", "INCR a", "INCR b", "EXEC")
	l.main = &part{file: nowhere{}}
	l.SetPolicy(Always)
	require.Zero(t, testing.AllocsPerRun(100, func() {
		l.Append(record)
		l.Commit(l.End())
	}))
}
