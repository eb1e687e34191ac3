package conformance

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestALogOfANewerServerLoads(t *testing.T) {
	const end, future = "\xff\x00\x00\x00\x00\x00\x00\x00\x00", "\x00\xd8\xc3\x2c\xbb\x03\x00\x00"
	var commands strings.Builder
	for _, line := range []string{
		"SELECT 0", "HSETEX h KEEPTTL FIELDS 1 a 1.5", "HSETEX h FNX PXAT 5 FIELDS 2 b 1 c 1", "HINCRBY h b 1", "HPERSIST h FIELDS 1 b",
	} {
		commands.WriteString("#TS:1700000000\r\n" + testkit.Encode(strings.Fields(line)...))
	}
	for name, base := range map[string]string{
		"Redis 8.12": "REDIS0017\x18\x01h" + future + "\x01\x01\x01a\x011" + end,
		"Valkey 9":   "VALKEY080\x16\x01h\x01\x01a\x011" + future + end,
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			require.NoError(t, os.Mkdir(filepath.Join(dir, "appendonlydir"), 0o755))
			for suffix, content := range map[string]string{
				"manifest":   "file appendonly.aof.1.base.rdb seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i startoffset 0 endoffset 9\n",
				"1.base.rdb": base,
				"1.incr.aof": commands.String(),
			} {
				require.NoError(t, os.WriteFile(filepath.Join(dir, "appendonlydir", "appendonly.aof."+suffix), []byte(content), 0o644))
			}
			c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"dir": dir, "appendonly": "yes", "save": "", "enable-debug-command": "yes"}))
			for range 2 {
				c.Want("HGETALL h", `["a" "1.5" "b" "2"]`)
				c.Want("HPEXPIRETIME h FIELDS 2 a b", "[:4102444800000 :-1]")
				c.Want("DEBUG LOADAOF", "+OK")
			}
		})
	}
}
