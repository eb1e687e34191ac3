package persistence_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const fieldExpiries = `
local all = {}
for db = 0, 15 do
	redis.call('SELECT', db)
	for _, key in ipairs(redis.call('SCAN', 0, 'COUNT', 1000, 'TYPE', 'hash')[2]) do
		for _, field in ipairs(redis.call('HKEYS', key)) do
			table.insert(all, table.concat({db, key, field, redis.call('HPEXPIRETIME', key, 'FIELDS', 1, field)[1]}, ' '))
		end
	end
end
table.sort(all)
return all`

// Each testdata/snapshot-N.rdb was saved by a release after the commands in the .txt of its
// name, at testkit.SaverStart. Users have such files, so neither is ever changed: a new format gets a new pair.
func TestSnapshotsOfEarlierVersionsOpen(t *testing.T) {
	files, err := filepath.Glob("testdata/snapshot-*.rdb")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		fresh := testkit.NewSaver(t)
		fresh.Run(slices.Collect(strings.Lines(testkit.TextOf(strings.TrimSuffix(file, "rdb") + "txt")))...)
		content, err := os.ReadFile(file)
		require.NoError(t, err)
		fsys := disktest.New()
		fsys.Put(fresh.Path(), content)
		opened, err := testkit.StartSaver(t, fsys, fresh.Dir)
		require.NoError(t, err, file)
		require.Equal(t, testkit.Everything(fresh.Client), testkit.Everything(opened.Client), file)
		require.Equal(t, fresh.Do("EVAL", fieldExpiries, "0").String(), opened.Do("EVAL", fieldExpiries, "0").String(), file)
		opened.Want("EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0", ":1")
	}
}
