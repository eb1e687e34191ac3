//go:build !linux

package transport

import (
	"errors"
	"net"
)

// HasEpoll tells whether NewEpoll works on this system.
const HasEpoll = false

// NewEpoll fails: epoll is Linux's.
func NewEpoll(int, bool) (Transport, error) { return nil, errors.New("epoll needs Linux") }

// connHungUp can't look ahead here, so a hang-up counts from when the reader meets it.
func connHungUp(net.Conn) bool { return false }
