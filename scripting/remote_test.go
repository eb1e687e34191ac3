package scripting

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func runRemote(ctx context.Context, t *testing.T, source string, send func(RemoteCall) ([]byte, error)) (string, error) {
	t.Helper()
	r, err := NewRemote(source)
	require.NoError(t, err)
	reply, err := r.Run(ctx, []string{"key"}, []string{"arg"}, send)
	return string(reply), err
}

func TestRemotePassesRepliesThrough(t *testing.T) {
	for _, reply := range []string{
		"+OK\r\n", "-WRONGTYPE no\r\n", ":-7\r\n", "$-1\r\n", "$0\r\n\r\n", "$3\r\n-\r\n\r\n", "*0\r\n",
		"*3\r\n$-1\r\n*2\r\n:1\r\n+x\r\n$1\r\ny\r\n",
	} {
		got, err := runRemote(t.Context(), t, "return redis.pcall('any')", func(RemoteCall) ([]byte, error) { return []byte(reply), nil })
		require.NoError(t, err)
		assert.Equal(t, reply, got)
	}
}

func TestRemoteDescribesEachCall(t *testing.T) {
	var calls []RemoteCall
	_, err := runRemote(t.Context(), t, `#!lua
		local function wrapped(...) return redis.call(...) end
		redis.call('a', KEYS[1], ARGV[1], 0.5)
		local seen = redis.pcall('b')
		wrapped('c')
		seen = wrapped('d')
		seen = coroutine.wrap(function() return redis.call('e') end)()
		redis.log(redis.LOG_NOTICE, 'nowhere')
		return redis.call('f')`,
		func(c RemoteCall) ([]byte, error) {
			calls = append(calls, c)
			return []byte(":1\r\n"), nil
		})
	require.NoError(t, err)
	assert.Equal(t, []RemoteCall{
		{Args: []string{"a", "key", "arg", "0.5"}, Line: 3, Dropped: true},
		{Args: []string{"b"}, Line: 4},
		{Args: []string{"c"}, Line: 2, Dropped: true},
		{Args: []string{"d"}, Line: 2},
		{Args: []string{"e"}, Line: 7},
		{Args: []string{"f"}, Line: 9, Returned: true},
	}, calls)
}

func TestRemoteEndings(t *testing.T) {
	refusal := errors.New("refused")
	refuse := func(RemoteCall) ([]byte, error) { return nil, refusal }

	reply, err := runRemote(t.Context(), t, "\nredis.call('a') return 1", func(RemoteCall) ([]byte, error) { return []byte("-ERR no\r\n"), nil })
	require.NoError(t, err)
	assert.Regexp(t, `^-ERR no script: \w{40}, on @user_script:2\.\r\n$`, reply)

	_, err = runRemote(t.Context(), t, "pcall(redis.pcall, 'a') return 1", refuse)
	require.ErrorIs(t, err, refusal)

	_, err = runRemote(t.Context(), t, "redis.call('a')", func(RemoteCall) ([]byte, error) { return []byte("_\r\n"), nil })
	require.EqualError(t, err, `the reply to "a" is not RESP2`)

	_, err = runRemote(t.Context(), t, "redis.setresp(3)", refuse)
	require.EqualError(t, err, "line 1: redis.setresp works only on a server")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = runRemote(ctx, t, "while true do end", refuse)
	require.ErrorIs(t, err, context.Canceled)
}

func TestRemoteFunction(t *testing.T) {
	const library = `#!lua name=lib
		redis.log(redis.LOG_NOTICE, 'nowhere')
		redis.register_function('other', function() end)
		redis.register_function('mine', function(keys, args) redis.pcall('a', keys[1]) return redis.call('b', args[1]) end)`
	r, err := NewRemoteFunction(library, "mine")
	require.NoError(t, err)
	var calls []RemoteCall
	var caught []bool
	reply, err := r.Run(t.Context(), []string{"key"}, []string{"arg"}, func(c RemoteCall) ([]byte, error) {
		calls, caught = append(calls, c), append(caught, r.Caught())
		return []byte(":7\r\n"), nil
	})
	require.NoError(t, err)
	assert.Equal(t, ":7\r\n", string(reply))
	assert.Equal(t, []RemoteCall{{Args: []string{"a", "key"}, Line: 4, Dropped: true}, {Args: []string{"b", "arg"}, Line: 4, Returned: true}}, calls)
	assert.Equal(t, []bool{true, false}, caught)

	_, err = NewRemoteFunction(library, "absent")
	require.EqualError(t, err, `the library has no function "absent", only mine, other`)
	_, err = NewRemoteFunction("#!lua name=lib\nwhile true do end", "mine")
	require.ErrorContains(t, err, "FUNCTION LOAD timeout")
}
