package dict

// grow makes room in the segment of hash. A table's only segment doubles up to
// maxSlots; after that, segments split.
func (t *Table[E]) grow(hash uint32) {
	seg := t.segmentOf(hash)
	if len(seg.slots) < maxSlots || seg.depth == maxDepth {
		t.install(hash, newSegment[E](seg.depth, 2*len(seg.slots)))
	} else {
		if seg.depth == t.depth() {
			t.resizeDirectory(2 * len(t.directory))
		}
		t.install(hash, newSegment[E](seg.depth+1, maxSlots))
		t.install(sibling(hash, seg.depth+1), newSegment[E](seg.depth+1, maxSlots))
	}
	t.drain(seg)
}

// shrink merges the sparse segment of hash with its sibling, or halves it if it is the only one.
func (t *Table[E]) shrink(hash uint32) {
	seg := t.segmentOf(hash)
	for seg.depth > 0 {
		other := t.segmentOf(sibling(hash, seg.depth))
		if other.depth != seg.depth || seg.count+other.count > maxSlots/2 {
			return
		}
		t.install(hash, newSegment[E](seg.depth-1, maxSlots))
		t.drain(seg)
		t.drain(other)
		if seg.depth == t.depth() && t.canHalveDirectory() {
			t.resizeDirectory(len(t.directory) / 2)
		}
		seg = t.segmentOf(hash)
	}
	if seg.sparse() {
		t.install(hash, newSegment[E](0, len(seg.slots)/2))
		t.drain(seg)
	}
}

// sibling returns a hash in the other half of the prefix that is one bit shorter than depth.
func sibling(hash uint32, depth uint8) uint32 { return hash ^ 1<<(32-depth) }

// span is the number of directory places that a segment fills.
func (t *Table[E]) span(seg *segment[E]) int { return len(t.directory) >> seg.depth }

func (t *Table[E]) install(hash uint32, seg *segment[E]) {
	span := t.span(seg)
	first := t.place(hash) &^ (span - 1)
	for i := range span {
		t.directory[first+i] = seg
	}
	t.slots += len(seg.slots)
}

// drain moves the entries of a segment that has left the directory into its successors.
func (t *Table[E]) drain(old *segment[E]) {
	for _, moved := range old.slots {
		if moved.hash != 0 {
			t.segmentOf(moved.hash).add(moved)
		}
	}
	t.slots -= len(old.slots)
}

func (t *Table[E]) canHalveDirectory() bool {
	for i := 0; i < len(t.directory); i += 2 {
		if t.directory[i] != t.directory[i+1] {
			return false
		}
	}
	return true
}

func (t *Table[E]) resizeDirectory(size int) {
	resized := make([]*segment[E], size)
	for i := range resized {
		resized[i] = t.directory[uint64(i)*uint64(len(t.directory))/uint64(size)]
	}
	t.directory = resized
}
