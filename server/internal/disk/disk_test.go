package disk_test

import (
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

func writing(text string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}
}

func TestReplaceLeavesOldOrNewWhateverFails(t *testing.T) {
	path := filepath.Join("data", "file")
	for failAt, err := 1, error(syscall.EIO); err != nil; failAt++ {
		fsys, ops := disktest.New(), 0
		fsys.Put(path, []byte("old"))
		requireLeft := func(allowed ...string) {
			for loss := range disktest.Losses {
				require.Contains(t, allowed, string(fsys.Crash(loss).Get(path)))
			}
		}
		fsys.Intercept(func(disktest.Op) error {
			requireLeft("old", "new")
			if ops++; ops == failAt {
				return syscall.EIO
			}
			return nil
		})
		err = disk.Replace(fsys, path, writing("new"))
		require.Equal(t, ops < failAt, err == nil)
		require.Nil(t, fsys.Get(disk.TempName(path)))
		if err == nil {
			requireLeft("new")
		}
	}
}

func TestAFailedSyncLosesItsDataForGood(t *testing.T) {
	fsys := disktest.New()
	fsys.Put("file", []byte("a"))
	file, err := fsys.Append("file")
	require.NoError(t, err)
	require.NoError(t, writing("b")(file))
	fsys.Intercept(func(disktest.Op) error { return syscall.EIO })
	require.Error(t, file.Sync())
	fsys.Intercept(nil)
	require.NoError(t, writing("c")(file))
	require.NoError(t, file.Sync())
	require.Equal(t, "a\x00c", string(fsys.Crash(disktest.LoseUnsynced).Get("file")))
}

func TestWritesFollowATruncation(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, disk.Replace(disk.OS{}, path, writing("abc")))
	file, err := disk.OS{}.Append(path)
	require.NoError(t, err)
	require.NoError(t, writing("def")(file))
	require.NoError(t, file.Truncate(4))
	require.NoError(t, writing("!")(file))
	require.NoError(t, file.Close())
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, "abcd!", string(content))
}

func TestADirectoryHasOneHolder(t *testing.T) {
	for _, fsys := range []disk.FS{disk.OS{}, disktest.New()} {
		dir := t.TempDir()
		for range 2 {
			lock, err := fsys.Lock(dir)
			require.NoError(t, err)
			_, err = fsys.Lock(dir)
			require.ErrorIs(t, err, disk.ErrLocked)
			require.NoError(t, lock.Close())
		}
	}
}
