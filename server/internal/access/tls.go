package access

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tandemkv/tandem/server/internal/config"
)

// TLSSettings are those that make CONFIG SET read the certificates again.
func TLSSettings() []string {
	return []string{"tls-cert-file", "tls-key-file", "tls-ca-cert-file", "tls-ca-cert-dir",
		"tls-auth-clients", "tls-protocols", "tls-session-caching"}
}

// ListenerTLS reads the certificates for the connections to come. It returns nil without a tls-port.
func ListenerTLS(settings *config.Values) (*tls.Config, error) {
	if settings.TLSPort == 0 {
		return nil, nil
	}
	if settings.TLSCertFile == "" || settings.TLSKeyFile == "" {
		return nil, errors.New("tls-port needs tls-cert-file and tls-key-file")
	}
	certificate, err := tls.LoadX509KeyPair(settings.Path(settings.TLSCertFile), settings.Path(settings.TLSKeyFile))
	if err != nil {
		return nil, fmt.Errorf("tls-cert-file and tls-key-file: %w", err)
	}
	secure := &tls.Config{Certificates: []tls.Certificate{certificate}, SessionTicketsDisabled: !settings.TLSSessionCaching}
	secure.MinVersion, secure.MaxVersion = settings.TLSVersions()
	if settings.TLSAuthClients != "no" {
		if secure.ClientCAs, err = loadAuthorities(settings); err != nil {
			return nil, err
		}
		secure.ClientAuth = tls.RequireAndVerifyClientCert
		if settings.TLSAuthClients == "optional" {
			secure.ClientAuth = tls.VerifyClientCertIfGiven
		}
	}
	return secure, nil
}

// loadAuthorities returns the authorities that the settings name, and never the system's.
func loadAuthorities(settings *config.Values) (*x509.CertPool, error) {
	pool, found := x509.NewCertPool(), false
	if settings.TLSCACertFile != "" {
		pem, err := os.ReadFile(settings.Path(settings.TLSCACertFile))
		if err != nil {
			return nil, fmt.Errorf("tls-ca-cert-file: %w", err)
		}
		found = pool.AppendCertsFromPEM(pem)
	}
	if dir := settings.Path(settings.TLSCACertDir); dir != "" {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, fmt.Errorf("tls-ca-cert-dir: %w", err)
		}
		for _, entry := range entries {
			pem, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			found = err == nil && pool.AppendCertsFromPEM(pem) || found
		}
	}
	if !found {
		return nil, errors.New("checking peers needs a PEM certificate in tls-ca-cert-file or tls-ca-cert-dir; tls-auth-clients no lets clients go unchecked")
	}
	return pool, nil
}

// PeerTLS reads the certificates for a connection to another server.
func PeerTLS(settings *config.Values) (*tls.Config, error) {
	authorities, err := loadAuthorities(settings)
	if err != nil {
		return nil, err
	}
	// As in Redis, the chain is verified and the name isn't: Sentinel names a primary by its address.
	secure := &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		options := x509.VerifyOptions{Roots: authorities, Intermediates: x509.NewCertPool()}
		for _, certificate := range state.PeerCertificates[1:] {
			options.Intermediates.AddCert(certificate)
		}
		_, err := state.PeerCertificates[0].Verify(options)
		return err
	}}
	secure.MinVersion, secure.MaxVersion = settings.TLSVersions()
	if file := cmp.Or(settings.TLSClientCertFile, settings.TLSCertFile); file != "" {
		own, err := tls.LoadX509KeyPair(settings.Path(file), settings.Path(cmp.Or(settings.TLSClientKeyFile, settings.TLSKeyFile)))
		if err != nil {
			return nil, err
		}
		secure.Certificates = []tls.Certificate{own}
	}
	return secure, nil
}
