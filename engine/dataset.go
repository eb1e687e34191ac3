package engine

import (
	"bufio"
	"errors"
	"fmt"

	"github.com/tandemkv/tandem/engine/internal/rdb"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// progressBytes is how much of a snapshot is read between two reports.
const progressBytes = 1 << 20

// ReadOptions say how to read a snapshot.
type ReadOptions struct {
	// KeepExpired keeps the keys whose time has passed, as a replica and the base
	// of a log must: the commands that follow were run while those keys lived.
	KeepExpired bool
	// CountOnly checks and counts the keys without keeping them.
	CountOnly bool
	// Progress, if set, is told the bytes read so far, about once a megabyte. Its error ends the reading.
	Progress func(bytes int64) error
}

// A Dataset is the contents of a snapshot, apart from any engine's data until Install.
type Dataset struct {
	// Version is that of the file's format, and Checked tells whether it had a checksum.
	Version int
	Checked bool
	// Aux holds the fields that describe the file, such as repl-id.
	Aux map[string]string
	Sources
	// Bytes is the file's size. Keys counts those kept, and Expired those left out.
	Bytes, Keys, Expired int64

	spaces []*keyspace
}

// ReadSnapshot reads an RDB file, and takes no byte from source beyond its end. It needs
// no lock. Its error gives the offset, and wraps io.ErrUnexpectedEOF if the file was cut short.
func (e *Engine) ReadSnapshot(source *bufio.Reader, options ReadOptions) (*Dataset, error) {
	d := &Dataset{spaces: make([]*keyspace, len(e.dbs))}
	for i := range d.spaces {
		d.spaces[i] = &keyspace{engine: e}
	}
	file, now, reported := rdb.NewReader(source), e.Now().UnixMilli(), int64(0)
	err := file.Read(func(entry *rdb.Entry) error {
		if options.Progress != nil && file.Offset()-reported >= progressBytes {
			reported = file.Offset()
			if err := options.Progress(reported); err != nil {
				return err
			}
		}
		return d.add(entry, options, now)
	})
	if err != nil {
		return nil, err
	}
	if file.Pinned() > 0 {
		e.Logger().Warn("The snapshot marks keys as not to be evicted; here they are like any other", "keys", file.Pinned())
	}
	d.Version, d.Checked, d.Aux, d.Bytes = file.Version, file.Checked, file.Aux, file.Offset()
	d.Sources = Sources{Libraries: file.Libraries, Scripts: file.Scripts}
	return d, nil
}

func (d *Dataset) add(entry *rdb.Entry, options ReadOptions, now int64) error {
	if entry.DB >= len(d.spaces) {
		return fmt.Errorf("the setting databases allows only %d", len(d.spaces))
	}
	if entry.ExpireAt != 0 && entry.ExpireAt < now && !options.KeepExpired {
		d.Expired++
		return nil
	}
	k := d.spaces[entry.DB]
	if k.items.find(text.String(entry.Key)) != nil {
		return errors.New("the key comes twice")
	}
	if options.CountOnly {
		entry.Value = rdb.Value{} // the name stays, to catch a second key like it
	}
	k.takeIn(text.String(entry.Key), entry.Value, entry.ExpireAt, usedAt(now))
	d.Keys++
	return nil
}

// Install puts a dataset in place of all keys and functions in one step, and uses it up.
// It breaks watches and serves blocked clients, but has no effects. If a library doesn't
// load, nothing has changed. Outside a command it needs the executor from LockIdle.
func (e *Engine) Install(d *Dataset) error {
	if err := e.installCode(d, JoinFlush); err != nil {
		return err
	}
	e.beginUnit()
	for i, db := range e.dbs {
		e.flush(db)
		if db.keyspace = d.spaces[i]; db.items.Len() > 0 {
			// Observers of a flush look at the keys that are there, so this tells them of those that came.
			e.announceDatabase(Change{Cause: CauseFlush, DB: i})
			e.stats.changes += int64(db.items.Len())
			e.markAllReady(db)
			e.noteFieldsDue(db)
		}
	}
	d.spaces = nil
	e.endUnit()
	return nil
}

// Merge is Install, but keeps the present keys and libraries. A name that the dataset
// has too is an error, after which nothing has changed, unless replace is set.
func (e *Engine) Merge(d *Dataset, replace bool) error {
	join := JoinReplace
	if !replace {
		join = JoinAppend
		if err := e.findClash(d); err != nil {
			return err
		}
	}
	if err := e.installCode(d, join); err != nil {
		return err
	}
	e.beginUnit()
	for i, db := range e.dbs {
		for it := range d.spaces[i].items.all() {
			e.adopt(db, it)
		}
	}
	d.spaces = nil
	e.endUnit()
	return nil
}

func (e *Engine) findClash(d *Dataset) error {
	for i, db := range e.dbs {
		for it := range d.spaces[i].items.all() {
			if db.get(it.Key()) != nil {
				return fmt.Errorf("key %.100q of database %d exists already", it.Key(), i)
			}
		}
	}
	return nil
}

// adopt moves an item from a dataset to a database.
func (e *Engine) adopt(db *database, it *item) {
	if old := db.get(it.Key()); old != nil {
		db.remove(old)
	}
	db.takeOver(word(it.Key()), it)
	e.settle(CauseWrite, db, word(it.Key()), "restore")
	e.tidy()
}

func (e *Engine) installCode(d *Dataset, join Join) error {
	if e.Code == nil {
		return nil
	}
	return e.Code.Install(d.Sources, join)
}
