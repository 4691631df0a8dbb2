"""Certificates: loading a server's, and making a self-signed one."""

import ipaddress
import ssl
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import grpc

from indexledger.domain.errors import Invalid

VALID_DAYS = 825


def credentials(certificate: Path, private_key: Path) -> grpc.ServerCredentials:
    try:
        # gRPC would report a bad pair only as a port that it cannot bind.
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, private_key, password="")
        return grpc.ssl_server_credentials([(private_key.read_bytes(), certificate.read_bytes())])
    except ssl.SSLError:
        problem = "they are not a PEM certificate and its unencrypted key"
    except OSError as error:
        problem = error.strerror or "they cannot be read"
    raise Invalid(f"Cannot use {certificate} and {private_key}: {problem}.")


def valid_until(certificate: Path) -> datetime | None:
    """The earliest end in its chain. None if it cannot be read, which `credentials` reports."""
    from cryptography import x509

    try:
        return min(
            each.not_valid_after_utc for each in x509.load_pem_x509_certificates(certificate.read_bytes())
        )
    except (OSError, ValueError):
        return None


def self_signed(hosts: Sequence[str], now: datetime) -> tuple[bytes, bytes]:
    """A certificate and its key, as PEM. Clients trust the certificate itself."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    names: list[x509.GeneralName] = []
    for host in hosts:
        try:
            names.append(x509.IPAddress(ipaddress.ip_address(host)))
        except ValueError:
            if not host or not host.isascii() or set(host) & set(" :/"):
                raise Invalid(f"{host!r} is neither a host name nor an IP address.") from None
            names.append(x509.DNSName(host))
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "indexledger")])
    builder = x509.CertificateBuilder(
        issuer_name=subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(hours=1),
        not_valid_after=now + timedelta(days=VALID_DAYS),
    )
    builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
    builder = builder.add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return builder.sign(key, hashes.SHA256()).public_bytes(pem), secret
