package scripting

import (
	"bytes"
	"container/list"
	"crypto/sha1"
	"encoding/hex"

	"github.com/tandemkv/tandem/scripting/internal/luavm"
)

// maxEvalScripts is how many of the scripts that only EVAL has seen are kept.
const maxEvalScripts = 500

const shaLength = 2 * sha1.Size

// A script is a compiled EVAL script.
type script struct {
	program
	source string
	chunk  *luavm.Chunk
	// recency is the script's place among those that may be evicted. It is nil once SCRIPT LOAD has pinned it.
	recency *list.Element
	// users are the confined users who have sent or called the script, by name.
	users map[string]acquaintance
}

// A cache holds scripts by SHA, and by source so that EVAL needn't hash a script that it knows.
type cache struct {
	bySHA, bySource map[string]*script
	evictable       *list.List // most recently used first
	bytes           int64      // of source
}

func newCache() cache {
	return cache{bySHA: map[string]*script{}, bySource: map[string]*script{}, evictable: list.New()}
}

// find takes a SHA in either letter case, and gives nil if it is unknown.
func (c *cache) find(sha []byte) *script {
	if s := c.bySHA[string(sha)]; s != nil || len(sha) != shaLength {
		return s
	}
	return c.bySHA[string(bytes.ToLower(sha))]
}

// compile gives the script for source. A new one is evictable.
func (c *cache) compile(source []byte) (*script, error) {
	if s := c.bySource[string(source)]; s != nil {
		return s, nil
	}
	s := &script{source: string(source)}
	declared, code, err := parseScript(s.source)
	if err != nil {
		return nil, err
	}
	if s.chunk, err = luavm.Compile(code, "@user_script"); err != nil {
		return nil, compileError("ERR Error compiling script (new function): ", err)
	}
	sum := sha1.Sum(source)
	s.name, s.flags = hex.EncodeToString(sum[:]), declared
	if twin := c.bySHA[s.name]; twin != nil {
		return twin, nil // SHA-1 has known collisions; as in Redis, the first script keeps the name
	}
	s.recency = c.evictable.PushFront(s)
	c.bySHA[s.name], c.bySource[s.source] = s, s
	c.bytes += int64(len(source))
	return s, nil
}

// pin keeps a script until SCRIPT FLUSH.
func (c *cache) pin(s *script) {
	if s.recency != nil {
		c.evictable.Remove(s.recency)
		s.recency = nil
	}
}

// use notes that s is about to run, and reports whether another script had to make room.
func (c *cache) use(s *script) (evicted bool) {
	if s.recency == nil {
		return false
	}
	c.evictable.MoveToFront(s.recency)
	if c.evictable.Len() <= maxEvalScripts {
		return false
	}
	oldest := c.evictable.Remove(c.evictable.Back()).(*script)
	delete(c.bySHA, oldest.name)
	delete(c.bySource, oldest.source)
	c.bytes -= int64(len(oldest.source))
	return true
}
