"""A throwaway certificate authority."""

import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

LOOPBACK = [x509.DNSName("localhost"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]


class Authority:
    def __init__(self, folder, name="authority"):
        self._folder, self._name, self._key = folder, name, ec.generate_private_key(ec.SECP256R1())
        signs = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        self.file = self._sign(name, _subject(name), self._key, [x509.BasicConstraints(True, None), signs])

    def issue(self, name, *, alternative_names=LOOPBACK, common_name=True):
        """Return the files of a certificate and its key."""
        key, key_file = ec.generate_private_key(ec.SECP256R1()), self._folder / f"{name}.key"
        form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        key_file.write_bytes(key.private_bytes(*form))
        subject = _subject(name) if common_name else _subject(name, x509.NameOID.ORGANIZATION_NAME)
        extensions = [x509.SubjectAlternativeName(alternative_names)] if alternative_names else []
        return self._sign(name, subject, key, extensions), key_file

    def _sign(self, name, subject, key, extensions):
        now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
        builder = x509.CertificateBuilder(
            _subject(self._name), subject, key.public_key(), x509.random_serial_number(), now - day, now + day
        )
        identifiers = [
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
        ]
        for extension in [*extensions, *identifiers]:
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        path = self._folder / f"{name}.pem"
        path.write_bytes(builder.sign(self._key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM))
        return path


def _subject(name, kind=x509.NameOID.COMMON_NAME):
    return x509.Name([x509.NameAttribute(kind, name)])
