package persistence

import "github.com/tandemkv/tandem/server/internal/disk"

// A part is a file of commands that is being written. Only the log's writer of the moment uses it, but for Sync.
type part struct {
	file disk.File
	size int64
	// through is the position up to which the file, with what comes before it, holds the log.
	through Position
	// ragged means that a failed write may have left bytes beyond size.
	ragged bool
	// unsealed is what the file held after its last seal when it was opened, until a write seals that too.
	unsealed seal
}

// write appends and seals what the file lacks of batch, which ends at end. It
// writes all of that or nothing, and uses the room after batch.
func (p *part) write(batch []byte, end Position) error {
	if err := p.trim(); err != nil || p.through >= end {
		return err
	}
	if err := p.writeSealed(batch[len(batch)-int(end-p.through):]); err != nil {
		return err
	}
	p.through = end
	return nil
}

func (p *part) writeSealed(data []byte) error {
	covered := p.unsealed
	covered.add(data)
	data = covered.appendTo(data)
	if _, err := p.file.Write(data); err != nil {
		p.ragged = true
		_ = p.trim() // the next write tries again
		return err
	}
	p.size, p.unsealed = p.size+int64(len(data)), seal{}
	return nil
}

func (p *part) trim() error {
	if !p.ragged {
		return nil
	}
	err := p.file.Truncate(p.size)
	p.ragged = err != nil
	return err
}
