package pack

// Up to these limits members are packed.
const (
	MaxMembers     = 128
	MaxMemberBytes = 64
)

// A Tally follows a collection in its large form, and tells when to pack it again.
type Tally struct {
	// peak is the most elements that it has had, up to MaxMembers.
	peak int32
	// long counts the elements that are too long to be packed.
	long int32
}

// Came notes an element whose longest string has that many bytes, and the number of elements with it.
func (t *Tally) Came(longest, count int) {
	t.peak = max(t.peak, int32(min(count, MaxMembers)))
	if longest > MaxMemberBytes {
		t.long++
	}
}

// Went undoes Came.
func (t *Tally) Went(longest int) {
	if longest > MaxMemberBytes {
		t.long--
	}
}

// Shrunk reports whether count elements should be packed. They must be
// half of the peak, so that a collection which hovers at a limit isn't rebuilt over and over.
func (t *Tally) Shrunk(count int) bool { return t.long == 0 && count <= int(t.peak)/2 }
