package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestGeoEffects(t *testing.T) {
	r := newRig(t)
	r.wantEffects("GEOADD g 0 0 a 0 1 b; GEOADD g 0 0 a; GEORADIUS g 0 0 1 km", "GEOADD g 0 0 a 0 1 b")
	r.wantEffects("GEOSEARCHSTORE out g FROMMEMBER a BYRADIUS 1 km STOREDIST", "MULTI; DEL out; ZADD out 0 a; EXEC")
	r.wantEffects("GEORADIUS g 0 0 1 km STORE out", "MULTI; DEL out; ZADD out 3377699720527872 a; EXEC")
	r.wantEffects("GEORADIUS none 0 0 1 km STORE out; GEORADIUS g 9 9 1 km STORE out", "DEL out")
	r.wantEvents("GEOADD g 1 1 c; GEORADIUSBYMEMBER g a 1 m STORE x; GEOSEARCHSTORE g g FROMMEMBER a BYBOX 1 1 m", "zadd g", "georadiusstore x", "geosearchstore g")
}

// Redis finds only the members on the center's side.
func TestASearchCrossesTheEdgeOfTheMap(t *testing.T) {
	r := newRig(t)
	r.do("GEOADD g 179.999 0 west 180 0 edge -179.998 0 east")
	assert.Equal(t, "*3 edge west east", r.do("GEOSEARCH g FROMLONLAT 180 0 BYRADIUS 1 km ASC"))
	assert.Equal(t, "*3 west edge east", r.do("GEOSEARCH g FROMMEMBER west BYBOX 1 1 km ASC"))
}
