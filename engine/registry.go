package engine

func (e *Engine) registerDataCommands() {
	e.Register("connection", selectCommand())
	e.Register("server", databaseCommands())

	e.Register("string", stringCommands())

	e.Register("generic", keyCommands())
}
