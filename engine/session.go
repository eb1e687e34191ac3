package engine

// A Session is what the engine knows of one client.
type Session struct {
	ID   int64
	Addr string
	Name string
	// DB is the selected database.
	DB int
	// Reply takes the answer to a blocking command when it comes.
	Reply Sink
	// Client is nil for a session without a connection, which never blocks.
	Client Client
	// Replays marks a session that repeats the effects in a log or in a primary's stream.
	Replays bool
	// NoTouch keeps the session's commands, but for TOUCH, from counting as uses of their keys.
	NoTouch bool
	// Effects grows whenever one of the session's commands has an effect.
	Effects uint64

	blocked *block
}

// A Client is the connection behind a session. The engine calls it with the
// executor held, so no method may wait.
type Client interface {
	// Wake says that the session has been unblocked and has a reply to send.
	Wake()
	// Gone reports whether the peer has hung up, even if nobody has noticed yet.
	Gone() bool
	// Stalled says, on the goroutine that runs this client's command, that the command
	// will take long. Other clients that depend on that goroutine need another.
	Stalled()
}
