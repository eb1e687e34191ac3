package origin

// gopher-lua's instruction format: 6 bits of opcode, 8 of A, 9 of C and 9 of
// B. Some instructions read C and B together as one wide operand.
const (
	// FirstConstant is added to an operand that names a constant and not a register.
	FirstConstant = 256
	// MaxWide is the largest wide operand.
	MaxWide = 1<<18 - 1
	// JumpBias is added to a jump's distance to make its wide operand.
	JumpBias = MaxWide / 2
)

// Opcode is an instruction's lua.OP_ constant.
func Opcode(instruction uint32) int { return int(instruction >> 26) }

// Decode splits an instruction into its fields.
func Decode(instruction uint32) Op {
	return Op{
		Code: uint8(Opcode(instruction)),
		A:    int32(instruction >> 18 & 0xff),
		B:    int32(instruction & 0x1ff),
		C:    int32(instruction >> 9 & 0x1ff),
	}
}

// Encode makes an instruction with a wide operand.
func Encode(opcode, a, wide int) uint32 {
	return uint32(opcode)<<26 | uint32(a)<<18 | uint32(wide)&MaxWide
}

// Wide is C and B as one operand.
func (op *Op) Wide() int { return int(op.C<<9 | op.B) }

// Distance is how far a jump goes.
func (op *Op) Distance() int { return op.Wide() - JumpBias }
