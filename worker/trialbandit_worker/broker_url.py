"""The options in the broker's URL. Celery takes a mistake in one for an outage, or dies of it."""

import pkgutil
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from urllib.parse import parse_qsl, urlencode

from trialbandit.settings import SettingsError

_OPTIONS = (
    "credential_provider",
    "ssl_ca_certs",
    "ssl_ca_data",
    "ssl_ca_path",
    "ssl_cert_reqs",
    "ssl_certfile",
    "ssl_check_hostname",
    "ssl_ciphers",
    "ssl_keyfile",
    "ssl_password",
)
# Celery accepts these for any broker, but Redis makes no use of them.
_IGNORED = ("connect_timeout", "heartbeat", "insist", "login_method")
# kombu takes any other word, and no word, to mean that nothing is checked.
_CERTIFICATE_CHECKS = {
    "required",
    "optional",
    "none",
    "CERT_REQUIRED",
    "CERT_OPTIONAL",
    "CERT_NONE",
}


def checked_url(url: str) -> str:
    """The URL for Celery. With TLS, the certificate and its host name are checked by default."""
    address, _, query = url.partition("?")
    options = {name: value for name, value in parse_qsl(query) if name not in _IGNORED}
    for name in options:
        if name not in _OPTIONS:
            raise _mistake(_unknown(name, query))
    if provider := options.get("credential_provider"):
        with _blaming("credential_provider"):
            pkgutil.resolve_name(provider)
    # Any of TLS's options turns it on, whatever the scheme.
    if url.startswith("rediss:") or any(name.startswith("ssl_") for name in options):
        options = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true", **options}
        _check_tls(options)
    return f"{address}?{urlencode(options)}" if options else address


def _unknown(name: str, query: str) -> str:
    if "@" in query:
        # What looks like an option may be a part of the password, which is never shown.
        return "an option is not known, or the password is not percent-encoded."
    if close := get_close_matches(name, _OPTIONS, n=1, cutoff=0.8):
        return f"{name} is not a known option. Did you mean {close[0]}?"
    return f"{name} is not a known option. Leave it out: the options are {', '.join(_OPTIONS)}."


def _check_tls(options: dict[str, str]) -> None:
    """Load what the options name, as each connection will."""
    if options["ssl_cert_reqs"] not in _CERTIFICATE_CHECKS:
        raise _mistake("ssl_cert_reqs must be required or none.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if authorities := options.get("ssl_ca_certs"):
        with _blaming("ssl_ca_certs"):
            context.load_verify_locations(cafile=authorities)
    if text := options.get("ssl_ca_data"):
        with _blaming("ssl_ca_data"):
            context.load_verify_locations(cadata=text)
    if "ssl_certfile" in options or "ssl_keyfile" in options:
        with _blaming("ssl_certfile with ssl_keyfile"):
            certificate, key = options.get("ssl_certfile", ""), options.get("ssl_keyfile")
            # With no password at all, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(certificate, key, options.get("ssl_password", ""))
    if ciphers := options.get("ssl_ciphers"):
        with _blaming("ssl_ciphers"):
            context.set_ciphers(ciphers)


@contextmanager
def _blaming(option: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, TypeError, ImportError, AttributeError) as error:
        raise _mistake(f"{option} cannot be used: {error}") from None


def _mistake(detail: str) -> SettingsError:
    return SettingsError(f"TRIALBANDIT_BROKER_URL: {detail}")
