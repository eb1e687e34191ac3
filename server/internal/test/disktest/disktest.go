// Package disktest is a disk.FS in memory that fails on demand and knows what a
// crash would leave. It promises no more than package disk says a real disk does.
package disktest

import (
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tandemkv/tandem/server/internal/disk"
)

// An Op is an operation that is about to happen.
type Op struct {
	// Kind is open, create, append, write, sync, truncate, rename, remove, mkdir, list or syncdir.
	Kind string
	// Path is the name that a file was opened by, or the new one in a rename.
	Path string
}

// An FS is an empty file system in which any directory can be written to.
type FS struct {
	mu sync.Mutex
	// names is what programs see, and durableNames what the disk has.
	names, durableNames map[string]*node
	locked              map[string]bool
	hook                func(Op) error
}

// A node is a file or a directory that Mkdir made.
type node struct {
	dir           bool
	data, durable []byte
	// clean is how much of data the next sync takes to be on the disk already.
	clean int
}

// New returns an empty file system.
func New() *FS {
	return &FS{names: map[string]*node{}, durableNames: map[string]*node{}, locked: map[string]bool{}}
}

// Intercept has hook called before each operation, on that operation's goroutine. The
// hook may wait, or call Crash. Its error fails the operation: a write then stores
// half of its bytes, and a sync loses what it should have saved, for good. Nil removes the hook.
func (f *FS) Intercept(hook func(Op) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

// A Loss says what a crash takes.
type Loss int

// The kinds of crash.
const (
	// LoseNothing is the death of the process alone.
	LoseNothing Loss = iota
	// LoseUnsynced drops all content and all changes of names that weren't synced.
	LoseUnsynced
	// LoseContent keeps names and lengths, with zeros for the content that wasn't synced.
	LoseContent
	// Losses is the number of kinds.
	Losses
)

// Crash returns what a restart would find after a crash now. f is unaffected.
func (f *FS) Crash(loss Loss) *FS {
	f.mu.Lock()
	defer f.mu.Unlock()
	after, names := New(), f.names
	if loss == LoseUnsynced {
		names = f.durableNames
	}
	for path, n := range names {
		if parent := filepath.Dir(path); f.names[parent] != nil && names[parent] == nil {
			continue
		}
		data := slices.Clone(n.data)
		switch loss {
		case LoseUnsynced:
			data = slices.Clone(n.durable)
		case LoseContent:
			clear(data[copy(data, n.durable):])
		}
		after.names[path] = &node{dir: n.dir, data: data, durable: slices.Clone(data), clean: len(data)}
	}
	maps.Copy(after.durableNames, after.names)
	return after
}

// Put stores a file as if it had been written and synced long ago.
func (f *FS) Put(path string, data []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	n := &node{data: slices.Clone(data), durable: slices.Clone(data), clean: len(data)}
	f.names[path], f.durableNames[path] = n, n
}

// Get returns a copy of a file's content, or nil if there is no such file.
func (f *FS) Get(path string) []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	if n := f.names[path]; n != nil {
		return append([]byte{}, n.data...)
	}
	return nil
}

// attempt runs the hook, and then with the lock held the operation, which is told the hook's verdict.
func (f *FS) attempt(kind, path string, operation func(failure error) error) error {
	f.mu.Lock()
	hook := f.hook
	f.mu.Unlock()
	var failure error
	if hook != nil {
		failure = hook(Op{kind, path})
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := operation(failure); err != nil {
		return &fs.PathError{Op: kind, Path: path, Err: err}
	}
	return nil
}

// do is attempt for an operation that changes nothing when it fails.
func (f *FS) do(kind, path string, operation func() error) error {
	return f.attempt(kind, path, func(failure error) error {
		if failure != nil {
			return failure
		}
		return operation()
	})
}

// Rename implements disk.FS.
func (f *FS) Rename(from, to string) error {
	return f.do("rename", to, func() error {
		n := f.names[from]
		if n == nil {
			return fs.ErrNotExist
		}
		delete(f.names, from)
		f.names[to] = n
		return nil
	})
}

// Remove implements disk.FS.
func (f *FS) Remove(path string) error {
	return f.do("remove", path, func() error {
		if f.names[path] == nil {
			return fs.ErrNotExist
		}
		delete(f.names, path)
		return nil
	})
}

// Mkdir implements disk.FS.
func (f *FS) Mkdir(dir string) error {
	return f.do("mkdir", dir, func() error {
		if f.names[dir] == nil {
			f.names[dir] = &node{dir: true}
		}
		return nil
	})
}

// List implements disk.FS.
func (f *FS) List(dir string) (names []string, err error) {
	err = f.do("list", dir, func() error {
		for path := range f.names {
			if filepath.Dir(path) == dir {
				names = append(names, filepath.Base(path))
			}
		}
		return nil
	})
	slices.Sort(names)
	return names, err
}

// SyncDir implements disk.FS.
func (f *FS) SyncDir(dir string) error {
	return f.do("syncdir", dir, func() error {
		maps.DeleteFunc(f.durableNames, func(path string, _ *node) bool { return filepath.Dir(path) == dir })
		for path, n := range f.names {
			if filepath.Dir(path) == dir {
				f.durableNames[path] = n
			}
		}
		return nil
	})
}

// Lock implements disk.FS.
func (f *FS) Lock(dir string) (io.Closer, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.locked[dir] {
		return nil, &fs.PathError{Op: "lock", Path: dir, Err: disk.ErrLocked}
	}
	f.locked[dir] = true
	return dirLock{f, dir}, nil
}

type dirLock struct {
	fs  *FS
	dir string
}

func (l dirLock) Close() error {
	l.fs.mu.Lock()
	defer l.fs.mu.Unlock()
	delete(l.fs.locked, l.dir)
	return nil
}
