package rdb

import (
	"encoding/binary"
	"fmt"
	"io"
)

// A Writer turns batches into a file.
type Writer struct {
	dst      io.Writer
	packer   packer
	checksum bool
	sum      uint64
	out      []byte
}

// NewWriter starts a file. Without a checksum it ends in zeros, which readers take as "not checked".
func NewWriter(dst io.Writer, version int, compress, checksum bool) *Writer {
	return &Writer{dst: dst, packer: packer{compress: compress}, checksum: checksum, out: fmt.Appendf(nil, "%s%04d", magic, version)}
}

// Write adds a batch's records to the file.
func (w *Writer) Write(b *Batch) error {
	for _, p := range b.pages() {
		if w.out = w.packer.append(w.out, p); len(w.out) >= pageSize {
			w.sumUp()
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// End completes the file.
func (w *Writer) End() error {
	w.out = append(w.out, opEnd)
	w.sumUp()
	w.out = binary.LittleEndian.AppendUint64(w.out, w.sum)
	return w.flush()
}

func (w *Writer) sumUp() {
	if w.checksum {
		w.sum = checksum(w.sum, w.out)
	}
}

func (w *Writer) flush() error {
	_, err := w.dst.Write(w.out)
	w.out = w.out[:0]
	return err
}

// A packer gives pages their final form.
type packer struct {
	compress   bool
	compressor *compressor
	scratch    []byte
}

// minSaving is the least that compression must save to pay for its second length.
const minSaving = 4

func (k *packer) append(dst []byte, p page) []byte {
	if !k.compress || len(p.long) == 0 {
		return append(dst, p.data...)
	}
	if k.compressor == nil {
		k.compressor = new(compressor)
	}
	done := 0
	for _, start := range p.long {
		d := decoder{window: p.data, at: start}
		s := d.take(int(d.number()), nil)
		if k.scratch = k.compressor.compress(k.scratch[:0], s); len(k.scratch)+minSaving <= len(s) {
			dst = append(append(dst, p.data[done:start]...), stringLZF)
			dst = appendLength(appendLength(dst, uint64(len(k.scratch))), uint64(len(s)))
			dst, done = append(dst, k.scratch...), d.at
		}
	}
	return append(dst, p.data[done:]...)
}
