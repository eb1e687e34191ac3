package engine

import "iter"

// preconditions yields the position of each key among args, and its condition: IFEQ key value,
// IFNE key value, NX key or XX key. At anything else it yields the position 0, and stops.
func preconditions(args [][]byte) iter.Seq2[int, condition] {
	return func(yield func(int, condition) bool) {
		for i := 1; i < len(args); {
			key, cond := i+1, condition{kind: conditionNamed(args[i])}
			if i += 2; cond.compares() {
				i++
			}
			if cond.kind == unconditional || cond.kind > ifUnequal || i > len(args) {
				yield(0, cond)
				return
			}
			if cond.compares() {
				cond.operand = args[key+1]
			}
			if !yield(key, cond) {
				return
			}
		}
	}
}

// PreconditionKeys returns the positions of the keys in a call whose arguments are
// all conditions, as those of EXEC are. It returns none if the conditions are malformed.
func PreconditionKeys(args [][]byte) (positions []int) {
	for key := range preconditions(args) {
		if key == 0 {
			return nil
		}
		positions = append(positions, key)
	}
	return positions
}

// UnmetPrecondition tests those conditions in turn, and returns the position of the key
// of the first that doesn't hold, or 0 if all do. Malformed ones get the arity error.
func (c *Call) UnmetPrecondition() (position int, err error) {
	for key := range preconditions(c.Args) {
		if key == 0 {
			return 0, c.Command.ArityError()
		}
	}
	for key, cond := range preconditions(c.Args) {
		if holds, err := cond.holds(c.find(c.Args[key])); !holds {
			return key, err
		}
	}
	return 0, nil
}
