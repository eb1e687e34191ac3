package access

import (
	"bytes"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/engine"
)

// TestMain fixes the seed, unless the command line gives another.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

func check(r *Registry, u *User, line string) Denial {
	args := bytes.Fields([]byte(line))
	return u.Check(r.engine.Lookup(args), args)
}

func calls() []string {
	return []string{"get a1", "set b1 x", "set a1 x get", "mget a1 b1", "del c)", "select 0", "select 1", "object encoding a1", "object freq a1", "hget it's f"}
}

func commandRules() *rapid.Generator[string] {
	return rapid.SampledFrom(strings.Fields(`+@all -@all +@read -@read +@string -@slow +@keyspace +get -get +SET -mget +del
		+select -select +select|0 +select|1 +object -object +object|freq -object|freq -pfadd`))
}

// Saving and loading must never change what a user may do.
func TestUsersSurviveTheirDescription(t *testing.T) {
	e := engine.New(engine.Options{})
	others := rapid.SampledFrom([]string{
		"on", "off", "nopass", ">pw", "<pw", "reset", "~a*", "%R~b*", "%W~b*", "%R~*", "%W~*", "~c)", "~it's", `~\"`, "resetkeys", "allkeys",
		"&news", "resetchannels", "allchannels", "clearselectors", "(+get ~b*)", `(+del "~c)")`, `(+hget "~it's" &x)`, "(+select|0) )", "()",
	})
	rapid.Check(t, func(t *rapid.T) {
		saved, loaded := NewRegistry(e), NewRegistry(e)
		saved.OpenChannels, loaded.OpenChannels = rapid.Bool().Draw(t, "open"), rapid.Bool().Draw(t, "open later")
		require.NoError(t, saved.Set("u", nil))
		for _, rule := range rapid.SliceOf(rapid.OneOf(commandRules(), others)).Draw(t, "rules") {
			before := saved.Lines()
			if saved.Set("u", []string{"+hget", rule}) != nil {
				require.Equal(t, before, saved.Lines())
			}
		}
		definitions, err := ParseFile("users.acl", strings.Join(saved.Lines(), "\n"))
		require.NoError(t, err)
		require.NoError(t, loaded.Load(definitions, ""))
		require.Equal(t, saved.Lines(), loaded.Lines())
		for _, call := range calls() {
			require.Equal(t, check(saved, saved.Find("u"), call), check(loaded, loaded.Find("u"), call), call)
		}
	})
}

// Dropping overridden rules must come to the same as keeping them all.
func TestShortenedRulesMeanTheSame(t *testing.T) {
	e := engine.New(engine.Options{})
	rapid.Check(t, func(t *rapid.T) {
		r, whole := NewRegistry(e), &selector{allKeys: true}
		require.NoError(t, r.Set("u", []string{"allkeys"}))
		for _, text := range rapid.SliceOfN(commandRules(), 1, 20).Draw(t, "rules") {
			require.NoError(t, r.Set("u", []string{text}))
			rule, err := r.parseCommandRule(strings.ToLower(text))
			require.NoError(t, err)
			if whole.commands = append(whole.commands, rule); rule.target == "@all" {
				whole.allCommands, whole.commands = rule.allows, nil
			}
			for _, call := range calls() {
				require.Equal(t, check(r, &User{selectors: []*selector{whole.clone()}}, call), check(r, r.Find("u"), call), call)
			}
		}
	})
}

func TestCheckAllocatesNothing(t *testing.T) {
	r := NewRegistry(engine.New(engine.Options{}))
	require.NoError(t, r.Set("u", strings.Fields("+@read ~other:* (+@string ~a:* %R~long:*)")))
	args := bytes.Fields([]byte("mget a:1 long:" + strings.Repeat("k", 100)))
	u, cmd := r.Find("u"), r.engine.Lookup(args)
	require.Zero(t, u.Check(cmd, args))
	assert.Zero(t, testing.AllocsPerRun(10, func() { u.Check(cmd, args) }))
}

func TestErrorsHoldNoPassword(t *testing.T) {
	r := NewRegistry(engine.New(engine.Options{}))
	for _, rules := range [][]string{{"<sesame"}, {"#sesame"}, {"!sesame"}, {"(+get", ">sesame)"}, {"(>sesame"}, {"+get >sesame"}, {"on >sesame"}} {
		err := r.Set("u", rules)
		require.Error(t, err, rules)
		assert.NotContains(t, err.Error()+engine.ErrorText(err), "sesame")
	}
	for line, want := range map[string]string{
		"user a on sesame": "users.acl:2: rule number 2: Syntax error",
		"user a +gte":      `users.acl:2: rule "+gte": Unknown command or category name in ACL`,
		"user a (+get":     "users.acl:2: rule number 1: Unmatched parenthesis in acl selector",
		"USER first":       "users.acl:2: Duplicate user 'first' found",
	} {
		definitions, err := ParseFile("users.acl", "user first\n"+line)
		require.NoError(t, err)
		assert.EqualError(t, r.Load(definitions, ""), want)
		assert.Nil(t, r.Find("first"))
	}
	_, err := ParseFile("users.acl", "# People\n\nsesame")
	assert.EqualError(t, err, "users.acl:3: a line must start with the word user and a name")
}

func TestDenialsMergeRepeatsAndStayBounded(t *testing.T) {
	var denials denialHistory
	start := time.Unix(0, 0)
	add := func(object string, second time.Duration) {
		denials.Add(Event{Reason: Key, Object: object}, start.Add(second*time.Second), "", 3)
	}
	summary := func() (text string) {
		for _, entry := range denials.Newest(10) {
			text += fmt.Sprintf("%.1s%d ", entry.Object, entry.Count)
		}
		return text
	}
	add("a", 0)
	add("b", 1)
	add("a", 60)
	assert.Equal(t, "a2 b1 ", summary())
	add("b", 62)
	add(strings.Repeat("c", 1<<20), 63)
	assert.Equal(t, "c1 b1 a2 ", summary())
	assert.Len(t, denials.Newest(1)[0].Object, keptText)
}
