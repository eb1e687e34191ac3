package persistence

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/tandemkv/tandem/server/internal/disk"
)

// A notice says that a snapshot is newer than a log. It lies beside the snapshot, since
// the log's own directory may be what has failed.
type notice struct {
	Snapshot string `json:"snapshot"`
	// Files are the log's sizes by name, so that the notice lapses if a server that doesn't
	// know of notices goes on with the log. They are missing if the log couldn't be read.
	Files map[string]int64 `json:"files,omitempty"`
}

func (d Dir) noticePath() string { return d.Path + ".superseded" }

// Superseding must be called at the instant of a snapshot whose data the files in dir have fallen
// behind, and its result once that snapshot is durable beside dir. From then on Superseded
// says so, until a rewrite takes over. One that has done so in between is newer, and counts.
func (l *Log) Superseding(dir Dir, snapshot string) func() error {
	changeOvers := func() int64 {
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.changeOvers
	}
	before := changeOvers()
	return func() error {
		l.precedence.Lock()
		defer l.precedence.Unlock()
		if changeOvers() != before {
			return nil
		}
		return dir.supersede(snapshot)
	}
}

func (d Dir) supersede(snapshot string) error {
	listed, err := readManifest(d.FS, d.ManifestPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	n := notice{snapshot, map[string]int64{}}
	for _, e := range listed { // with the history, as a crash may bring the manifest before this one back
		if size, err := sizeOf(d.FS, d.path(e.file)); err == nil {
			n.Files[e.file] = size
		} else if !errors.Is(err, fs.ErrNotExist) {
			n.Files = nil
			break
		}
	}
	return disk.Replace(d.FS, d.noticePath(), func(w io.Writer) error { return json.NewEncoder(w).Encode(n) })
}

// Superseded reports whether a snapshot is there, beside d, that is newer than the log that Find has found.
func (d Dir) Superseded(source Source, snapshot string) (bool, error) {
	var text bytes.Buffer
	if _, err := copyFrom(&text, d.FS, d.noticePath(), 0); errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	var n notice
	if err := json.Unmarshal(text.Bytes(), &n); err != nil {
		return false, &fs.PathError{Op: "read", Path: d.noticePath(), Err: err}
	}
	last := source.Paths[len(source.Paths)-1]
	size, err := sizeOf(d.FS, last)
	if err != nil {
		return false, err
	}
	if then, listed := n.Files[filepath.Base(last)]; n.Snapshot != snapshot || n.Files != nil && (!listed || size > then) {
		return false, nil
	}
	return exists(d.FS, filepath.Join(filepath.Dir(d.Path), snapshot))
}

// reinstate must come before a log counts as whole.
func (d Dir) reinstate() error {
	if err := d.remove(d.noticePath()); err != nil {
		return err
	}
	return d.FS.SyncDir(filepath.Dir(d.Path)) // also without a notice, as an earlier try may have got no further
}
