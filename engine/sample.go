package engine

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// maxSampleBytes bounds the estimated size of a reply whose members may repeat.
	maxSampleBytes = 512 << 20
	// replyOverhead is about what an element of a reply takes beside its text.
	replyOverhead = 16

	errSampleRange Error = "ERR value is out of range"
)

// A population is a collection that members can be drawn from.
type population[E any] interface {
	collection
	All() iter.Seq[E]
	Random() E
}

// A sampleRequest holds the arguments of HRANDFIELD, SRANDMEMBER or ZRANDMEMBER.
type sampleRequest struct {
	// single asks for one member rather than a list.
	single bool
	// count is negative if members may repeat.
	count  int64
	paired bool
}

// parseSample reads "[count [option]]", where the option asks for pairs.
func parseSample(c *Call, option string) (request sampleRequest, err error) {
	if len(c.Args) == 2 {
		return sampleRequest{single: true}, nil
	}
	request.paired = len(c.Args) > 3
	switch request.count, err = c.Int(2); {
	case err != nil:
	case request.count == math.MinInt64:
		err = Error("ERR value is out of range, value must between -9223372036854775807 and 9223372036854775807")
	case len(c.Args) > 4, request.paired && !c.Is(3, option):
		err = ErrSyntax
	case request.paired && max(request.count, -request.count) > math.MaxInt64/2:
		err = errSampleRange
	}
	return request, err
}

// replySample answers a request. name identifies a member, and write puts one in the reply.
func replySample[E any](c *Call, from population[E], request sampleRequest, name func(E) string, write func(E, listShape)) error {
	shape := c.shapeFor(request.paired)
	switch size := from.Len(); {
	case request.single && size == 0:
		c.Reply.Null()
	case request.single:
		write(from.Random(), namesOnly)
	case request.count >= 0 || size == 0:
		count := int(min(max(request.count, 0), int64(size)))
		shape.announce(c, count)
		drawDistinct(from, count, name, func(e E) { write(e, shape) })
	case -request.count > int64(max(maxSampleBytes/(from.Size()/size+replyOverhead), size)):
		return errSampleRange
	default:
		shape.announce(c, int(-request.count))
		drawRepeating(from, int(-request.count), func(e E) { write(e, shape) })
	}
	return nil
}

// drawDistinct visits count different members, at most all, with each choice of them as likely as any other.
func drawDistinct[E any](from population[E], count int, name func(E) string, visit func(E)) {
	left := from.Len()
	if count*4 < left { // few draws will hit a member twice
		seen := make(map[string]bool, count)
		for len(seen) < count {
			if e := from.Random(); !seen[name(e)] {
				seen[name(e)] = true
				visit(e)
			}
		}
		return
	}
	for e := range from.All() {
		if rand.IntN(left) < count {
			visit(e)
			count--
		}
		left--
	}
}

// drawRepeating visits count members, each drawn from the whole population.
func drawRepeating[E any](from population[E], count int, visit func(E)) {
	draw := from.Random
	if count > from.Len() { // one pass is cheaper than that many draws from a packed collection
		all := slices.Collect(from.All())
		draw = func() E { return all[rand.IntN(len(all))] }
	}
	for range count {
		visit(draw())
	}
}
