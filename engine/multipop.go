package engine

import "time"

// A multiPop holds the arguments that LMPOP and ZMPOP share with their blocking forms.
type multiPop struct {
	keys [][]byte
	// second is true if the second of the two sides was named.
	second bool
	count  int64
	// timeout is 0 unless the command blocks.
	timeout time.Duration
}

// parseMultiPop reads the arguments. A blocking form's timeout stands first, but Redis checks it last.
func (c *Call) parseMultiPop(first, second string) (pop multiPop, err error) {
	if c.Command.Flags&Blocking == 0 {
		return c.multiPopAt(1, first, second)
	}
	if pop, err = c.multiPopAt(2, first, second); err == nil {
		pop.timeout, err = c.timeoutArg(1)
	}
	return pop, err
}

// multiPopAt reads "numkeys key [key ...] side [COUNT count]" from argument i on,
// where side is one of two lower-case words.
func (c *Call) multiPopAt(i int, first, second string) (pop multiPop, err error) {
	keys, err := c.atLeast(i, 1, "ERR numkeys should be greater than 0")
	if err != nil {
		return pop, err
	}
	if keys >= int64(len(c.Args)-i-1) {
		return pop, ErrSyntax
	}
	side := i + 1 + int(keys)
	pop = multiPop{keys: c.Args[i+1 : side], second: c.Is(side, second), count: 1}
	if !pop.second && !c.Is(side, first) {
		return pop, ErrSyntax
	}
	i = side + 1
	if i+1 < len(c.Args) && c.Is(i, "count") {
		pop.count, err = c.atLeast(i+1, 1, "ERR count should be greater than 0")
		i += 2
	}
	if err == nil && i < len(c.Args) {
		err = ErrSyntax
	}
	return pop, err
}
