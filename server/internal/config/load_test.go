package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/tandemkv/tandem/internal/textfile"
)

func write(t testing.TB, path, content string) string {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

// load starts from a redis.conf with some content, in a new working directory.
func load(t *testing.T, content string, args ...string) (*Values, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	return loadArgs(append([]string{write(t, "redis.conf", content)}, args...)...)
}

func loadArgs(args ...string) (*Values, error) {
	v := Defaults()
	return &v, v.ApplyArgs(args, strings.NewReader("port 2\nhz 2"))
}

func get(v *Values, name string) string {
	s, _ := Find(name)
	return s.Get(v)
}

func TestFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	const clean = "# caf\u00e9\nport 7000\n\nrequirepass \"p\u00e4ss word\"\nbind 127.0.0.1 ::1\nprotected-mode no\nproto-max-bulk-len 2mb\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(crlf)
		require.NoError(t, err)
		return encoded
	}
	for name, content := range map[string]string{
		"clean":                 clean,
		"CRLF":                  crlf,
		"CR":                    strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":      strings.TrimSpace(clean),
		"byte-order mark":       "\ufeff" + clean,
		"mark in the middle":    "hz 10\n\ufeff" + clean,
		"UTF-16LE":              utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":              utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE without mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE without mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"tabs and case":         "\t# x\n  PORT\t7000 \nRequirePass\t'p\u00e4ss word'\nBIND 127.0.0.1\t\t::1\nProtected-Mode NO\nproto-max-bulk-len 2MB",
	} {
		t.Run(name, func(t *testing.T) {
			v, err := load(t, content)
			require.NoError(t, err)
			assert.Equal(t, 7000, v.Port)
			assert.Equal(t, "p\u00e4ss word", v.RequirePass)
			assert.Equal(t, []string{"127.0.0.1", "::1"}, v.Bind)
			assert.False(t, v.ProtectedMode)
			assert.EqualValues(t, 2<<20, v.ProtoMaxBulkLen)
		})
	}
}

func TestQuotingAndUnits(t *testing.T) {
	for line, want := range map[string]string{
		`requirepass a#b`:               "a#b",
		`requirepass "a\x00\n\"b\\"`:    "a\x00\n\"b\\",
		`requirepass 'a\n\'b'`:          `a\n'b`,
		`requirepass ""`:                "",
		"requirepass caf\xe9":           "caf\xe9",
		"client-query-buffer-limit 2m":  "2000000",
		"client-query-buffer-limit 2Gb": "2147483648",
		"unixsocketperm 0770":           "770",
	} {
		v, err := load(t, line)
		require.NoError(t, err, line)
		assert.Equal(t, want, get(v, strings.Fields(line)[0]), line)
	}
}

func TestCommandLineOverridesTheFile(t *testing.T) {
	v, err := load(t, "port 1\nhz 20\nuser a on\n",
		"--port", "7000", "--bind", "127.0.0.1", "-::1", "--timeout=5", "--databases 4", "--requirepass", "--odd", "--save", "--user", "b on ~*")
	require.NoError(t, err)
	for name, want := range map[string]string{
		"port": "7000", "hz": "20", "bind": "127.0.0.1 -::1", "timeout": "5", "databases": "4", "requirepass": "--odd", "save": "",
	} {
		assert.Equal(t, want, get(v, name), name)
	}
	assert.Equal(t, []User{{"redis.conf:3", "a", []string{"on"}}, {"command line", "b", []string{"on", "~*"}}}, v.Users)
	assert.True(t, filepath.IsAbs(v.File))
}

func TestOutputLimitsAddUp(t *testing.T) {
	v, err := load(t, "client-output-buffer-limit normal 1 2 3\nclient-output-buffer-limit pubsub 4 5 6\n", "--client-output-buffer-limit", "replica 7 8 9")
	require.NoError(t, err)
	assert.Equal(t, "normal 1 2 3 slave 7 8 9 pubsub 4 5 6", get(v, "client-output-buffer-limit"))
}

func TestSavePointsAddUp(t *testing.T) {
	for content, want := range map[string]string{
		"":                                "3600 1 300 100 60 10000",
		"save 900 1":                      "900 1",
		"save 900 1\nSAVE 300 10 60 99":   "900 1 300 10 60 99",
		"save 900 1\nsave \"\"":           "",
		"save 900 1\nsave ''\nsave 60 99": "60 99",
	} {
		v, err := load(t, content)
		require.NoError(t, err, content)
		assert.Equal(t, want, get(v, "save"), content)
	}
	v, err := load(t, "save 900 1", "--save", "60 99")
	require.NoError(t, err)
	assert.Equal(t, "900 1 60 99", get(v, "save"))
}

func TestNoSettingIsListedAsForeign(t *testing.T) {
	names := strings.Fields(unneeded)
	for _, l := range lacks() {
		names = append(names, l.name)
	}
	for _, name := range names {
		_, known := Find(name)
		assert.False(t, known, name)
	}
}

func TestInclude(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("conf.d", 0o755))
	write(t, "conf.d/1.conf", "port 1\nhz 1\ntimeout 1")
	write(t, "conf.d/2.conf", "hz 2")
	v, err := loadArgs(write(t, "redis.conf", "port 9\ninclude conf.d/*.conf\ninclude none/*.conf\ntimeout 9"))
	require.NoError(t, err)
	assert.Equal(t, []int{1, 2, 9}, []int{v.Port, v.Hz, v.Timeout})

	write(t, "conf.d/2.conf", "\nhz fast")
	_, err = loadArgs("redis.conf")
	assert.EqualError(t, err, "redis.conf:2: "+filepath.Join("conf.d", "2.conf")+":2: setting hz: argument couldn't be parsed into an integer")
}

func TestErrorsNameFileLineAndCauseButNoPassword(t *testing.T) {
	for line, want := range map[string]string{
		"prot 7000":                      `unknown setting "prot"`,
		"port":                           "setting port needs a value",
		"port 70000":                     "setting port: argument must be between 0 and 65535 inclusive",
		"port 7000 # ours":               "give a comment its own line",
		"port\u00a07000":                 `starts with "port\u00a0"`,
		"cluster-enabled yes":            "cluster-enabled is not supported: Tandem has no cluster mode",
		"shutdown-on-sigterm save":       "a signal always acts as a plain SHUTDOWN",
		"loadmodule search.so":           "Tandem has no modules",
		"rename-command CONFIG sesame x": "takes a command and its new name",
		"tls-key-file-pass sesame":       "encrypted keys can't be read",
		"tls-protocols TLSv1.1":          "among TLSv1.2 and TLSv1.3",
		"save 900":                       "pairs of seconds and changes",
		"include missing.conf":           "missing.conf",
		"include redis.conf":             "redis.conf includes itself",
		"user":                           "user needs a name",
		`requirepass "sesame`:            "unbalanced quotes",
		"requirepass open sesame":        "takes one value, not 2",
		"cluster-announce-ip=sesame":     `starts with "cluster-announce-ip="`,
		"requirepass=sesame":             `starts with "requirepass="`,
	} {
		_, err := load(t, "# first\r\n\r\n"+line)
		require.ErrorContains(t, err, want, line)
		assert.Regexp(t, `^redis\.conf:3: `, err.Error())
		assert.NotContains(t, err.Error(), "sesame")
	}
	_, err := load(t, "", "sesame")
	require.ErrorContains(t, err, "unexpected argument")
	assert.NotContains(t, err.Error(), "sesame")
	_, err = load(t, "REDIS0010\x00\xff")
	assert.EqualError(t, err, "redis.conf: the file is not text in UTF-8 or UTF-16")
}

func TestUnneededDirectivesAreNotedOnce(t *testing.T) {
	v, err := load(t, "daemonize yes\ncluster-enabled NO\nDaemonize no\ncluster-slave-no-failover no\n")
	require.NoError(t, err)
	assert.Equal(t, []string{"daemonize", "cluster-enabled", "cluster-slave-no-failover"}, v.Ignored)
}

func TestDirectivesOfLaterReleases(t *testing.T) {
	v, err := load(t, `locale-collate ""
		set-max-listpack-entries 64
		hide-user-data-from-log yes
		dual-channel-replication-enabled no
		rdb-version-check strict
		commandlog-execution-slower-than 5
		commandlog-reply-larger-than 1048576
		primaryauth sesame
		loglevel NOTHING`)
	require.NoError(t, err)
	assert.Len(t, v.Ignored, 5)
	assert.Equal(t, []any{5, "sesame", "nothing", "64"}, []any{v.SlowlogThreshold, v.MasterAuth, v.LogLevel, get(v, "set-max-listpack-entries")})
}

func TestEveryBadLineIsReported(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "more.conf", "prot 1\nhz 5\nhertz 5")
	_, err := loadArgs(write(t, "redis.conf", "save x 1\nsave 1 1\ninclude more.conf\nport"), "--nope", "1", "--hz", "1", "--timeout")
	require.Error(t, err)
	lines := strings.Split(err.Error(), "\n")
	assert.Contains(t, lines[0], "redis.conf:1: setting save")
	assert.Equal(t, []string{
		`redis.conf:3: more.conf:1: unknown setting "prot"`, `redis.conf:3: more.conf:3: unknown setting "hertz"`,
		"redis.conf:4: setting port needs a value", `unknown setting "nope"`, "setting timeout needs a value",
	}, lines[1:])

	_, err = load(t, strings.Repeat("prose\n", 1000))
	require.ErrorContains(t, err, "redis.conf:50: unknown setting \"prose\"\nand more")
}

func TestADashReadsStandardInput(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "redis.conf", "port 1\ntimeout 1")
	for line, want := range map[string][]any{
		"-":                   {2, 2, 0, ""},
		"- --hz 3":            {2, 3, 0, ""},
		"redis.conf -":        {2, 2, 1, ""},
		"redis.conf --hz 3 -": {2, 3, 1, ""},
		"--hz=3 -":            {2, 3, 0, ""},
		"--requirepass -":     {6379, 10, 0, "-"},
	} {
		v, err := loadArgs(strings.Fields(line)...)
		require.NoError(t, err, line)
		assert.Equal(t, want, []any{v.Port, v.Hz, v.Timeout, v.RequirePass}, line)
	}
}

// Whatever loads can be written back and then loads the same.
func FuzzFile(f *testing.F) {
	for _, seed := range []string{
		"port 7000\r\nrequirepass \"a\\x00 b\"\n", "\xff\xfeh\x00z\x00 \x001\x00", "save 1 2\nsave \"\"\nbind a '' b",
		"user a on >x (+get ~k)\ndaemonize yes", "client-query-buffer-limit 9223372036854775807gb", "dir 'a\\'",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _, err := textfile.Decode(data)
		if err != nil {
			return
		}
		for line := range strings.Lines(text) {
			if words, _ := splitLine(line); len(words) > 0 && strings.ToLower(words[0]) == "include" {
				return // it would read files outside the test
			}
		}
		v, err := reread("fuzz.conf", text)
		if err != nil {
			require.Regexp(t, `^fuzz\.conf:\d+: `, err.Error())
			return
		}
		fresh, err := rewritten("", v, v.Users)
		require.NoError(t, err)
		again, err := rewritten(fresh, v, v.Users)
		require.NoError(t, err)
		require.Equal(t, fresh, again)
	})
}
