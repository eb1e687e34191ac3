package server_test

import (
	"io"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func fetch(t *testing.T, url, host string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	request.Host = host
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	require.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(text)
}

func TestPprofPort(t *testing.T) {
	port := testenv.FreePort(t)
	config := server.Config{Settings: testkit.Settings{"pprof-port": port}}
	s, err := server.Start(config)
	require.NoError(t, err)
	defer s.Close()
	url := "http://127.0.0.1:" + port + "/debug/pprof/"

	_, stacks := fetch(t, url+"goroutine?debug=1", "")
	require.Contains(t, stacks, "keepHouse")
	for path, want := range map[string]int{"": http.StatusOK, "heap": http.StatusOK, "cmdline": http.StatusNotFound, "profile?seconds=-1": http.StatusBadRequest} {
		status, _ := fetch(t, url+path, "localhost:"+port)
		require.Equal(t, want, status, path)
	}
	status, _ := fetch(t, url+"heap", "rebound.example")
	require.Equal(t, http.StatusNotFound, status)

	_, err = server.Start(config)
	require.ErrorContains(t, err, "pprof-port")
	require.NoError(t, s.Close())
	s, err = server.Start(config)
	require.NoError(t, err, "the port is free again")
	require.NoError(t, s.Close())
}
