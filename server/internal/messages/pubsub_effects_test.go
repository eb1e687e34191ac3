package messages_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting"
	"github.com/tandemkv/tandem/server/internal/messages"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

func TestPublishGoesToReplicasAndNotToTheLog(t *testing.T) {
	e := engine.New(engine.Options{})
	scripting.New(e)
	messages.New(room.Env{Engine: e}, nil)
	e.Lock()
	defer e.Unlock()
	var logged, replicated []byte
	e.Attach(engine.ToLog, func(record []byte) { logged = append(logged, record...) })
	e.Attach(engine.ToReplicas, func(record []byte) { replicated = append(replicated, record...) })
	for _, line := range []string{"PUBLISH a 1", "SPUBLISH b 2", "EVAL redis.call('publish','c',3) 0"} {
		call := engine.Call{Args: bytes.Fields([]byte(line)), Session: new(engine.Session), Reply: new(wire.Writer)}
		require.NoError(t, e.Admit(&call))
		e.Execute(&call)
	}
	require.Empty(t, logged)
	require.Equal(t, "*2 $6 SELECT $1 0 *3 $7 PUBLISH $1 a $1 1 *3 $8 SPUBLISH $1 b $1 2 *3 $7 publish $1 c $1 3",
		string(bytes.Join(bytes.Fields(replicated), []byte(" "))))
}
