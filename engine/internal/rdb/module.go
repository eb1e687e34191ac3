package rdb

// A module's data is a run of values that each follow one of these marks.
const (
	moduleEnd      = 0
	moduleSigned   = 1
	moduleUnsigned = 2
	moduleFloat    = 3
	moduleDouble   = 4
	moduleString   = 5
)

// moduleData reads a module's id, which is nine letters of six bits and a version in ten, and names its data.
func (d *decoder) moduleData() Unsupported {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	id, name := d.number(), make([]byte, 9)
	for i := range name {
		name[i] = letters[id>>(58-6*i)%64]
	}
	return Unsupported("data of the module type " + string(name))
}

// moduleRecord passes over what a module writes beside the keys when it has nothing to
// store: no value, or counts of zero. It refuses anything else.
func (d *decoder) moduleRecord() {
	refusal := d.moduleData()
	if d.number() != moduleUnsigned {
		d.fail(refusal)
	}
	d.number() // whether it comes before the keys or after them
	for mark := d.number(); mark != moduleEnd; mark = d.number() {
		if mark != moduleSigned && mark != moduleUnsigned || d.number() != 0 {
			d.fail(refusal)
		}
	}
}

// keyMetadata passes over what modules have attached to the next key, so that the refusal can name it.
func (d *decoder) keyMetadata() {
	for range d.each {
		d.fixed(4) // the class
		for mark := d.number(); mark != moduleEnd; mark = d.number() {
			d.annotated = true
			switch mark {
			case moduleSigned, moduleUnsigned:
				d.number()
			case moduleFloat:
				d.fixed(4)
			case moduleDouble:
				d.fixed(8)
			case moduleString:
				d.string()
			default:
				d.failf("a key's metadata is damaged")
			}
		}
	}
}
