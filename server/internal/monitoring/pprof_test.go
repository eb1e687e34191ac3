package monitoring_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestPprofPort(t *testing.T) {
	port := testenv.FreePort(t)
	config := server.Config{Settings: testkit.Settings{"pprof-port": port}}
	s, err := server.Start(config)
	require.NoError(t, err)
	defer s.Close()
	url := "http://127.0.0.1:" + port + "/debug/pprof/"

	_, stacks := testkit.Fetch(t, url+"goroutine?debug=1", "")
	require.Contains(t, stacks, "keepHouse")
	for path, want := range map[string]int{"": http.StatusOK, "heap": http.StatusOK, "cmdline": http.StatusNotFound, "profile?seconds=-1": http.StatusBadRequest} {
		status, _ := testkit.Fetch(t, url+path, "localhost:"+port)
		require.Equal(t, want, status, path)
	}
	status, _ := testkit.Fetch(t, url+"heap", "rebound.example")
	require.Equal(t, http.StatusNotFound, status)

	_, err = server.Start(config)
	require.ErrorContains(t, err, "pprof-port")
	require.NoError(t, s.Close())
	s, err = server.Start(config)
	require.NoError(t, err, "the port is free again")
	require.NoError(t, s.Close())
}
