package persistence

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/server/internal/disk"
)

// A Dir is where a log's files are.
type Dir struct {
	FS disk.FS
	// Path is the directory, and Name what the files' names start with.
	Path, Name string
}

const manifestSuffix = ".manifest"

func (d Dir) path(file string) string { return filepath.Join(d.Path, file) }

// ManifestPath returns the path of the manifest.
func (d Dir) ManifestPath() string { return d.path(d.Name + manifestSuffix) }

// singlePath is where Redis kept the whole log before version 7.
func (d Dir) singlePath() string { return filepath.Join(filepath.Dir(d.Path), d.Name) }

// A Source is the files of a log, in the order of reading.
type Source struct {
	FS    disk.FS
	Paths []string
	// Root is the manifest, or the one file of a log that has none.
	Root string
	// Appendable means that the log can go on in its last file. Any other needs a rewrite first.
	Appendable bool
}

// Find returns the log in d, or else the single file beside it. Without either, the source has no paths.
func (d Dir) Find() (Source, error) {
	listed, err := readManifest(d.FS, d.ManifestPath())
	if err == nil {
		return d.source(listed), nil
	} else if !errors.Is(err, fs.ErrNotExist) {
		return Source{}, err
	}
	if err := d.refuseOrphans(); err != nil {
		return Source{}, err
	}
	if found, err := exists(d.FS, d.singlePath()); !found {
		return Source{}, err
	}
	return Source{FS: d.FS, Paths: []string{d.singlePath()}, Root: d.singlePath()}, nil
}

func (d Dir) source(listed manifest) Source {
	source := Source{FS: d.FS, Root: d.ManifestPath()}
	for _, e := range listed.live() {
		source.Paths, source.Appendable = append(source.Paths, d.path(e.file)), e.kind == kindIncr
	}
	return source
}

// baseSize is that of the file before the files of commands, if there is one.
func (s Source) baseSize() (int64, error) {
	if len(s.Paths) == 1 {
		return 0, nil
	}
	return sizeOf(s.FS, s.Paths[0])
}

// refuseOrphans keeps a log that has lost its manifest from passing for no log.
func (d Dir) refuseOrphans() error {
	names, err := d.list()
	if err != nil {
		return err
	}
	unfinished, err := d.unfinished()
	if err != nil {
		return err
	}
	for _, name := range names {
		isPart := strings.HasSuffix(name, incrSuffix) || strings.HasSuffix(name, baseSuffix) || strings.HasSuffix(name, ".base.aof")
		if (name == d.Name || isPart && strings.HasPrefix(name, d.Name+".")) && !unfinished.lists(name) {
			return fmt.Errorf("%s is missing, though %s is there: restore the manifest, or move the directory away to start without it",
				d.ManifestPath(), name)
		}
	}
	return nil
}

func (d Dir) list() ([]string, error) {
	names, err := d.FS.List(d.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return names, err
}

// unfinished returns the files of a rewrite that hasn't changed over. A rewrite
// makes none of them before its manifest is whole and durable.
func (d Dir) unfinished() (manifest, error) {
	listed, err := readManifest(d.FS, disk.TempName(d.ManifestPath()))
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, errBadManifest) {
		return nil, nil
	}
	return listed.live(), err
}

// tidy removes what rewrites have left behind, and returns the manifest, if there is
// one. It touches no file that a manifest doesn't name as superseded or unfinished.
func (d Dir) tidy() (manifest, error) {
	// Until the manifest's name is durable, the one before it may come back.
	if err := d.FS.SyncDir(d.Path); err != nil {
		return nil, err
	}
	listed, err := readManifest(d.FS, d.ManifestPath())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	unfinished, err := d.unfinished()
	if err != nil {
		return nil, err
	}
	live := listed.live()
	for _, e := range slices.Concat(listed, unfinished) {
		if !live.lists(e.file) {
			if err := d.remove(d.path(e.file)); err != nil {
				return nil, err
			}
		}
	}
	if len(unfinished) > 0 {
		if err := d.FS.SyncDir(d.Path); err != nil {
			return nil, err
		}
	}
	return live, d.remove(disk.TempName(d.ManifestPath()))
}

func (d Dir) remove(path string) error {
	if err := d.FS.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// RetireSingle renames the single file of an older Redis once a rewrite has taken its
// data over, so that it can't be loaded again. It returns the new path.
func (d Dir) RetireSingle() (string, error) {
	path, err := freeName(d.FS, d.singlePath()+".imported")
	if err != nil {
		return "", err
	}
	return path, d.FS.Rename(d.singlePath(), path)
}

// Locate finds a log from its manifest, its directory or any of its files. It also
// returns the directory that a server with this log would hold.
func Locate(fsys disk.FS, path string) (source Source, serverDir string, err error) {
	dir, file := path, ""
	names, err := fsys.List(dir)
	if err != nil || len(names) == 0 {
		if _, err := exists(fsys, path); err != nil {
			return source, "", err
		}
		dir, file = filepath.Dir(path), filepath.Base(path)
		names, _ = fsys.List(dir) // a file can be read in a directory that can't
	}
	for _, name := range names {
		stem, isManifest := strings.CutSuffix(name, manifestSuffix)
		if !isManifest || name != file && strings.HasPrefix(name, "temp-") {
			continue
		}
		d := Dir{FS: fsys, Path: dir, Name: stem}
		listed, err := readManifest(fsys, d.ManifestPath())
		if file == "" || file == name || listed.live().lists(file) {
			return d.source(listed), filepath.Dir(dir), err
		}
	}
	if file == "" {
		return source, "", fmt.Errorf("%s holds no manifest", dir)
	}
	return Source{FS: fsys, Paths: []string{path}, Root: path}, dir, nil
}

func sizeOf(fsys disk.FS, path string) (int64, error) {
	file, err := fsys.Open(path)
	if err != nil {
		return 0, err
	}
	return file.Size(), file.Close()
}

func exists(fsys disk.FS, path string) (bool, error) {
	_, err := sizeOf(fsys, path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// freeName returns path, with a number added if that is taken.
func freeName(fsys disk.FS, path string) (string, error) {
	for n, name := 2, path; ; n, name = n+1, fmt.Sprintf("%s.%d", path, n) {
		if taken, err := exists(fsys, name); !taken {
			return name, err
		}
	}
}

// copyFrom writes a file's bytes from an offset on, and returns the file's size.
func copyFrom(w io.Writer, fsys disk.FS, path string, offset int64) (int64, error) {
	file, err := fsys.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	_, err = io.Copy(w, io.NewSectionReader(file, offset, file.Size()-offset))
	return file.Size(), err
}
