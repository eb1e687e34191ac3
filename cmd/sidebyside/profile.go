//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"
)

// guidingProfile is where go build finds the profile that guides its inlining.
const guidingProfile = "cmd/tandem/default.pgo"

// profile records Tandem under each workload, and merges the records into guidingProfile.
func (b *bench) profile() error {
	merge := []string{"tool", "pprof", "-proto", "-output", guidingProfile}
	for _, w := range workloads() {
		if !b.only.MatchString(w.name) {
			continue
		}
		port, err := freePort()
		if err != nil {
			return err
		}
		path := filepath.Join(b.scratch, w.name+".prof")
		err = b.with(b.programs[0], append(w.args, "--pprof-port", strconv.Itoa(port)), func(s *subject) error {
			if err := s.fill(w.setUpCount, w.setUp); err != nil {
				return err
			}
			saved := make(chan error, 1)
			go func() {
				saved <- download(fmt.Sprintf("http://127.0.0.1:%d/debug/pprof/profile?seconds=3", port), path)
			}()
			_, err := s.drive(connections, w.begin, 3*time.Second)
			return errors.Join(err, <-saved)
		})
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		merge = append(merge, path)
	}
	out, err := exec.CommandContext(b.ctx, "go", merge...).CombinedOutput()
	fmt.Printf("%s", out)
	return err
}

func download(url, path string) error {
	response, err := http.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return errors.Join(err, fmt.Errorf("%s: %s", url, response.Status))
	}
	return os.WriteFile(path, body, 0o600)
}
