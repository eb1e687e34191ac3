package server

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/wire"
)

func TestPublishGoesToReplicasAndNotToTheLog(t *testing.T) {
	s, err := Start(Config{})
	require.NoError(t, err)
	defer s.Close()
	s.engine.Lock()
	defer s.engine.Unlock()
	var logged, replicated []byte
	s.engine.Attach(engine.ToLog, func(record []byte) { logged = append(logged, record...) })
	s.engine.Attach(engine.ToReplicas, func(record []byte) { replicated = append(replicated, record...) })
	for _, line := range []string{"PUBLISH a 1", "SPUBLISH b 2", "EVAL redis.call('publish','c',3) 0"} {
		call := engine.Call{Args: bytes.Fields([]byte(line)), Session: new(engine.Session), Reply: new(wire.Writer)}
		require.NoError(t, s.engine.Admit(&call))
		s.engine.Execute(&call)
	}
	require.Empty(t, logged)
	require.Equal(t, "*2 $6 SELECT $1 0 *3 $7 PUBLISH $1 a $1 1 *3 $8 SPUBLISH $1 b $1 2 *3 $7 publish $1 c $1 3",
		string(bytes.Join(bytes.Fields(replicated), []byte(" "))))
}
