// Package disk is the one way from the server to its data files, so that tests
// can fail any operation and cut the power (see disktest).
//
// Nothing is durable until it is synced: a file's content by File.Sync, and its
// name by FS.SyncDir. After a failed Sync, what was written since the last good
// one may be lost even if a later Sync succeeds.
package disk

import (
	"errors"
	"io"
	"path/filepath"
)

// ErrLocked means that another server holds a directory.
var ErrLocked = errors.New("the directory is in use by another server")

// An FS is a file system. A missing file gives an error that is fs.ErrNotExist.
type FS interface {
	Open(path string) (Reader, error)
	// Create makes an empty file, or empties the one that is there.
	Create(path string) (File, error)
	// Append opens a file that exists.
	Append(path string) (File, error)
	Rename(from, to string) error
	Remove(path string) error
	// Mkdir accepts a directory that exists.
	Mkdir(dir string) error
	// List returns the sorted names in a directory.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Lock holds a directory until the result is closed or the process ends, or gives ErrLocked.
	Lock(dir string) (io.Closer, error)
}

// A Reader is a file that is open for reading.
type Reader interface {
	io.ReadCloser
	io.ReaderAt
	// Size is the file's length when it was opened.
	Size() int64
}

// A File is written at its end. Sync may run at the same time as Write.
type File interface {
	io.WriteCloser
	Sync() error
	Truncate(size int64) error
}

// syncInterval is how much a long write leaves unsynced, so that neither its last
// sync nor the log's next one has to wait for all of it.
const syncInterval = 8 << 20

// Write makes a file and syncs its content, but not its name. It doesn't buffer,
// and leaves no file behind when it fails.
func Write(fsys FS, path string, write func(io.Writer) error) error {
	file, err := fsys.Create(path)
	if err != nil {
		return err
	}
	if err = write(&pacedWriter{file: file}); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		_ = fsys.Remove(path) // the first error says what is wrong
	}
	return err
}

// Replace gives path new content, durably. A crash or an error leaves either the
// old content or the new. Only one Replace of a path may run at a time.
func Replace(fsys FS, path string, write func(io.Writer) error) error {
	temp := TempName(path)
	if err := Write(fsys, temp, write); err != nil {
		return err
	}
	if err := fsys.Rename(temp, path); err != nil {
		_ = fsys.Remove(temp) // the first error says what is wrong
		return err
	}
	return fsys.SyncDir(filepath.Dir(path))
}

// TempName returns where the next content of path is prepared.
func TempName(path string) string {
	return filepath.Join(filepath.Dir(path), "temp-"+filepath.Base(path))
}

type pacedWriter struct {
	file     File
	unsynced int
}

func (w *pacedWriter) Write(data []byte) (int, error) {
	n, err := w.file.Write(data)
	if w.unsynced += n; err == nil && w.unsynced >= syncInterval {
		w.unsynced, err = 0, w.file.Sync()
	}
	return n, err
}
