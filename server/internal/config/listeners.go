package config

import (
	"crypto/tls"
	"errors"
	"io/fs"
	"math"
	"strconv"
	"strings"
)

// Listeners are the settings of the ways in besides plain TCP.
type Listeners struct {
	UnixSocket string
	// UnixSocketPerm is 0 to leave the mode to the umask.
	UnixSocketPerm fs.FileMode

	TLSPort                     int
	TLSCertFile, TLSKeyFile     string
	TLSCACertFile, TLSCACertDir string
	TLSAuthClients              string
	TLSSessionCaching           bool
	tlsProtocols                string
}

func listenerSettings() []Setting {
	return []Setting{
		{Name: "unixsocket", Fixed: true, field: text(func(v *Values) *string { return &v.UnixSocket }),
			Doc: "Path of a Unix socket to listen on."},
		{Name: "unixsocketperm", Default: "0", Fixed: true,
			field: fieldOf(func(v *Values) *fs.FileMode { return &v.UnixSocketPerm }, parseMode, formatMode),
			Doc:   "Permissions of the Unix socket, in octal. 0 leaves them to the umask."},
		{Name: "tls-port", Default: "0", Fixed: true, field: number(func(v *Values) *int { return &v.TLSPort }, 0, math.MaxUint16),
			Doc: "TCP port for TLS, on the addresses of bind. 0 turns TLS off."},
		{Name: "tls-cert-file", Protected: true, field: text(func(v *Values) *string { return &v.TLSCertFile }),
			Doc: "PEM file with the server's certificate chain."},
		{Name: "tls-key-file", Protected: true, field: text(func(v *Values) *string { return &v.TLSKeyFile }),
			Doc: "PEM file with the server's private key, not encrypted."},
		{Name: "tls-ca-cert-file", Protected: true, field: text(func(v *Values) *string { return &v.TLSCACertFile }),
			Doc: "PEM file with the authorities that sign the certificates of peers."},
		{Name: "tls-ca-cert-dir", Protected: true, field: text(func(v *Values) *string { return &v.TLSCACertDir }),
			Doc: "Directory of PEM files with such authorities."},
		{Name: "tls-auth-clients", Default: "yes",
			field: oneOf(func(v *Values) *string { return &v.TLSAuthClients }, "no", "yes", "optional"),
			Doc:   "Whether a TLS client must show a certificate: yes, no or optional."},
		{Name: "tls-protocols", field: fieldOf(func(v *Values) *string { return &v.tlsProtocols }, parseProtocols, same),
			Doc: "TLS versions to accept, among TLSv1.2 and TLSv1.3. Empty means both."},
		{Name: "tls-session-caching", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.TLSSessionCaching }),
			Doc: "Let TLS clients resume a session."},
	}
}

func parseMode(s string) (fs.FileMode, error) {
	mode, err := strconv.ParseUint(s, 8, 32)
	if err != nil {
		return 0, errors.New("argument couldn't be parsed as an octal number")
	}
	if mode > uint64(fs.ModePerm) {
		return 0, errors.New("argument must be between 0 and 777 inclusive")
	}
	return fs.FileMode(mode), nil
}

func formatMode(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) }

func parseProtocols(s string) (string, error) {
	for name := range strings.FieldsSeq(strings.ToLower(s)) {
		if name != "tlsv1.2" && name != "tlsv1.3" {
			return "", errors.New("argument(s) must be among TLSv1.2 and TLSv1.3")
		}
	}
	return s, nil
}

// TLSVersions returns the range that tls-protocols allows.
func (l *Listeners) TLSVersions() (least, most uint16) {
	switch older, newer := strings.Contains(l.tlsProtocols, "1.2"), strings.Contains(l.tlsProtocols, "1.3"); {
	case older == newer:
		return tls.VersionTLS12, tls.VersionTLS13
	case older:
		return tls.VersionTLS12, tls.VersionTLS12
	}
	return tls.VersionTLS13, tls.VersionTLS13
}
