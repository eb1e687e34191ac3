package disktest

import (
	"bytes"
	"io/fs"
	"slices"

	"github.com/tandemkv/tandem/server/internal/disk"
)

type reader struct{ *bytes.Reader }

func (reader) Close() error { return nil }

// Open implements disk.FS.
func (f *FS) Open(path string) (opened disk.Reader, err error) {
	err = f.do("open", path, func() error {
		n := f.names[path]
		if n == nil {
			return fs.ErrNotExist
		}
		opened = reader{bytes.NewReader(slices.Clone(n.data))}
		return nil
	})
	return opened, err
}

// Create implements disk.FS.
func (f *FS) Create(path string) (opened disk.File, err error) {
	err = f.do("create", path, func() error {
		if f.names[path] == nil {
			f.names[path] = new(node)
		}
		n := f.names[path]
		*n = node{} // the old content may be gone at once
		opened = &file{fs: f, path: path, node: n}
		return nil
	})
	return opened, err
}

// Append implements disk.FS.
func (f *FS) Append(path string) (opened disk.File, err error) {
	err = f.do("append", path, func() error {
		if f.names[path] == nil {
			return fs.ErrNotExist
		}
		opened = &file{fs: f, path: path, node: f.names[path]}
		return nil
	})
	return opened, err
}

type file struct {
	fs     *FS
	path   string
	node   *node
	closed bool
}

func (f *file) Write(data []byte) (n int, err error) {
	err = f.fs.attempt("write", f.path, func(failure error) error {
		if f.closed {
			return fs.ErrClosed
		}
		if n = len(data); failure != nil {
			n /= 2
		}
		f.node.data = append(f.node.data, data[:n]...)
		return failure
	})
	return n, err
}

func (f *file) Sync() error {
	return f.fs.attempt("sync", f.path, func(failure error) error {
		n := f.node
		if f.closed {
			return fs.ErrClosed
		}
		if failure == nil {
			durable := make([]byte, len(n.data))
			copy(durable[:n.clean], n.durable)
			copy(durable[n.clean:], n.data[n.clean:])
			n.durable = durable
		}
		n.clean = len(n.data)
		return failure
	})
}

func (f *file) Truncate(size int64) error {
	return f.fs.do("truncate", f.path, func() error {
		if f.closed {
			return fs.ErrClosed
		}
		f.node.data, f.node.clean = f.node.data[:size], min(f.node.clean, int(size))
		return nil
	})
}

func (f *file) Close() error {
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if f.closed {
		return fs.ErrClosed
	}
	f.closed = true
	return nil
}
