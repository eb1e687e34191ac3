package engine

func (e *Engine) registerDataCommands() {
	e.Register("connection", selectCommand())
	e.Register("server", databaseCommands())

	e.Register("string", stringCommands())
	e.Register("string", stringSetCommands())
	e.Register("string", stringNumberCommands())
	e.Register("string", increxCommand())
	e.Register("string", stringCompareCommands())
	e.Register("string", lcsCommand())
	e.Register("bitmap", bitmapCommands())
	e.Register("bitmap", bitfieldCommands())

	e.Register("list", listCommands())
	e.Register("list", listPopCommands())
	e.Register("stream", streamCommands())
	e.Register("stream", streamReadCommands())
	e.Register("stream", streamGroupCommands())
	e.Register("stream", streamPendingCommands())
	e.Register("stream", streamClaimCommands())
	e.Register("stream", streamInfoCommands())

	e.Register("hash", hashCommands())
	e.Register("set", setCommands())
	e.Register("set", setCombineCommands())
	e.Register("sorted-set", zsetCommands())
	e.Register("sorted-set", zsetRangeCommands())
	e.Register("sorted-set", zsetPopCommands())
	e.Register("sorted-set", zsetCombineCommands())
	e.registerScanCommands()

	e.Register("generic", keyCommands())
	e.Register("generic", keyTTLCommands())
	e.Register("generic", keyMoveCommands())
	e.Register("generic", copyCommand())
	e.Register("generic", dumpCommands())
	e.Register("generic", sortCommands())
	e.Register("generic", objectCommand())
	e.Register("server", memoryUsageCommand())
	e.Register("server", debugCommand())
	e.Register("server", histogramCommand())
}
