package monitoring

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"strconv"
	"sync"
	"time"
)

// longestProfile bounds the seconds of a CPU profile or a trace.
const longestProfile = 600

// ServeProfiles serves Go's profiles on a loopback port as one of tasks, until the server closes. It doesn't use
// net/http/pprof, whose import would add them to the default mux of any program that embeds
// Tandem, and which shows the command line, with any password on it.
func (m *Manager) ServeProfiles(port int, tasks *sync.WaitGroup) error {
	if port == 0 {
		return nil
	}
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return fmt.Errorf("setting pprof-port: %w", err)
	}
	mux := http.NewServeMux()
	// With the host in the pattern, a web page can't reach the port under a name of its own.
	for _, host := range []string{"127.0.0.1", "localhost"} {
		prefix := "GET " + host + "/debug/pprof/"
		mux.HandleFunc(prefix+"{$}", listProfiles)
		mux.HandleFunc(prefix+"{name}", writeProfile)
		mux.Handle(prefix+"profile", recording(pprof.StartCPUProfile, pprof.StopCPUProfile))
		mux.Handle(prefix+"trace", recording(trace.Start, trace.Stop))
	}
	web := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	tasks.Go(func() {
		defer context.AfterFunc(m.Stopping, func() { listener.Close() })()
		if err := web.Serve(listener); m.Stopping.Err() == nil {
			m.Logger.Error("The pprof port has failed", "error", err)
		}
		web.Close()
	})
	m.Logger.Info("Serving profiles", "url", "http://"+listener.Addr().String()+"/debug/pprof/")
	return nil
}

func listProfiles(w http.ResponseWriter, _ *http.Request) {
	for _, profile := range pprof.Profiles() {
		fmt.Fprintln(w, profile.Name())
	}
	fmt.Fprintln(w, "profile\ntrace")
}

func writeProfile(w http.ResponseWriter, r *http.Request) {
	profile := pprof.Lookup(r.PathValue("name"))
	if profile == nil {
		http.NotFound(w, r)
		return
	}
	if r.FormValue("gc") == "1" {
		runtime.GC()
	}
	detail, _ := strconv.Atoi(r.FormValue("debug"))
	_ = profile.WriteTo(w, detail) // it fails only if the reader has left
}

// recording serves a profile that is taken over some seconds.
func recording(start func(io.Writer) error, stop func()) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		seconds, err := strconv.Atoi(cmp.Or(r.FormValue("seconds"), "30"))
		if err != nil || seconds < 1 || seconds > longestProfile {
			http.Error(w, fmt.Sprintf("seconds must be from 1 to %d", longestProfile), http.StatusBadRequest)
			return
		}
		if err := start(w); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		defer stop()
		select {
		case <-time.After(time.Duration(seconds) * time.Second):
		case <-r.Context().Done():
		}
	}
}
