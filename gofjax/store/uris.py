"""URIs, and how to show them without the credentials that they may hold."""

import os
import re
from typing import NamedTuple
from urllib.parse import quote, unquote

from gofjax.errors import InputError

# A pathlib.Path turns the two slashes into one.
_START = re.compile(r"(?:s3|gs|gcs|abfss?|hdfs)://?|.*?://", re.IGNORECASE | re.DOTALL)
# A password is often pasted as it is, with its slashes.
_LOGIN = re.compile(r"[^/?#:@]*(?::[^@]*)?(?:@[^/?#@]*)*@")
_HOST_AND_PORT = re.compile(r"[^/?#:@]*:\d+/")
_NAMED_USERS = ("abfs", "gs", "gcs", "hdfs", "viewfs")
"""Here a name without a password is a container, an account or "anonymous"."""
_PUBLIC_OPTIONS = frozenset(
    {"region", "scheme", "endpoint_override", "smart_defaults", "allow_delayed_open"}
    | {"allow_bucket_creation", "allow_bucket_deletion"}
    | {"tls_ca_file_path", "tls_ca_dir_path", "tls_verify_certificates"}
    | {"location", "project_id", "retry_limit_seconds"}
    | {"blob_storage_authority", "dfs_storage_authority", "credential_kind", "tenant_id"}
    | {"client_id", "enable_tls", "background_writes"}
    | {"user", "replication", "buffer_size", "default_block_size", "kerb_ticket", "use_mmap"}
)
"""The options of Arrow's file systems that hold no secret. Any other might."""
_SHORTEST_SECRET = 6  # Hiding a shorter text wherever it occurs would garble a message.


class _Parts(NamedTuple):
    start: str
    login: str
    """The user and password with their closing @, or nothing."""
    place: str
    options: list[str]

    def __str__(self) -> str:
        query = f"?{'&'.join(self.options)}" if self.options else ""
        return self.start + self.login + self.place + query


def _split(text: str) -> _Parts:
    found = _START.match(text)
    if found is None:
        return _Parts("", "", text, [])
    start, rest = found[0], text[found.end() :]
    has_port = _HOST_AND_PORT.match(rest) and not start.lower().startswith("s3")
    login = found[0] if not has_port and (found := _LOGIN.match(rest)) else ""
    place, _, query = rest.removeprefix(login).partition("?")
    return _Parts(start, login, place, query.split("&") if query else [])


def _is_public(option: str) -> bool:
    name, _, value = option.partition("=")
    return name in _PUBLIC_OPTIONS and "@" not in unquote(value)


def is_uri(location: object) -> bool:
    """Whether this is text that is meant as a URI."""
    return isinstance(location, str) and bool(_START.match(location))


def public(location: str) -> str:
    """Return a URI without its credentials. A path stays as it is."""
    parts = _split(location)
    named = ":" not in parts.login and parts.start.lower().startswith(_NAMED_USERS)
    options = list(filter(_is_public, parts.options))
    return str(parts._replace(login=parts.login if named else "", options=options))


def require_local(location: object, what: str) -> None:
    """Refuse a URI where only a path will do, before some other message quotes it whole."""
    text = os.fspath(location) if isinstance(location, os.PathLike) else location
    if is_uri(text):
        raise InputError(
            f"{what} must be on this machine, and {public(str(text))} is a URI. Give a path."
        )


def hidden(message: str, location: str) -> str:
    """Remove the credentials of a location from a message that a library wrote."""
    parts, shown = _split(location), public(location)
    if shown == location:
        return message
    values = [option.partition("=")[2] for option in parts.options if not _is_public(option)]
    message = message.replace(location, shown)
    for secret in (parts.login.removesuffix("@").partition(":")[2], *values):
        if len(secret) >= _SHORTEST_SECRET:
            message = message.replace(secret, "***").replace(unquote(secret), "***")
    return message


def escaped(uri: str) -> str:
    """Percent-encode the characters of a password that a URI cannot hold."""
    parts = _split(uri)
    user, colon, password = parts.login.removesuffix("@").partition(":")
    login = f"{user}:{quote(password, safe='%', errors='replace')}@" if colon else parts.login
    return str(parts._replace(login=login))


def with_default(uri: str, name: str, value: str) -> str:
    """Add an option to a URI, unless it has that option already."""
    parts = _split(uri)
    given = any(option.startswith(f"{name}=") for option in parts.options)
    return uri if given else str(parts._replace(options=[*parts.options, f"{name}={value}"]))


def joined(location: str, name: str) -> str:
    """A subfolder of a path or a URI."""
    parts = _split(location)
    return str(parts._replace(place=f"{parts.place.rstrip('/')}/{name}"))


def last_name(location: str) -> str:
    """Return the last part of a folder's path or URI."""
    return re.split(r"[/\\]", _split(location).place.rstrip("/\\"))[-1]
