"""Addresses and tokens: how a client finds a cluster and is let in."""

import ipaddress
import os
import re
import socket
from pathlib import Path
from urllib.parse import urlsplit

from gofjax.errors import GofjaxError, InputError

_CONNECT_SECONDS = 10
TOKEN_REMEDY = (
    "Put the cluster's token in the file that RAY_AUTH_TOKEN_PATH names, or in RAY_AUTH_TOKEN."
    " For a cluster that has none, set RAY_AUTH_MODE=disabled."
)


def token() -> str | None:
    """The token, from the places where Ray looks and in the same order."""
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return None
    found, named = os.environ.get("RAY_AUTH_TOKEN", "").strip(), os.getenv("RAY_AUTH_TOKEN_PATH")
    if not found:
        path = Path(named or os.path.expanduser("~/.ray/auth_token"))
        try:
            found = path.read_text("latin-1").strip()
        except OSError as error:
            if named:
                raise InputError(
                    f"Cannot read the file that RAY_AUTH_TOKEN_PATH names: {error.strerror}. Check"
                    " the path, and that the cluster is still running."
                ) from None
    if not re.fullmatch(r"[!-~]*", found):
        raise InputError(f"The token is not one word of ASCII. {TOKEN_REMEDY}")
    return found or None


def is_loopback(host: str) -> bool:
    """Whether the host is this machine, seen from inside."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_and_port(url: str) -> tuple[str, int | None]:
    """Split a URL, with no host if it is malformed. No error quotes it: it may hold a password."""
    try:
        parts = urlsplit(url)
        plain = re.fullmatch(r"[!-~]+", url) and not re.search(r"[@?#]", url)
        (parts.hostname or "").encode("idna")
        return (parts.hostname or "" if plain else ""), parts.port
    except ValueError:
        return "", None


def jobs_url(address: str | None) -> str:
    """The URL of the Jobs API: the one stated, or else that in Ray's variables."""
    if address is None:
        named = (os.environ.get(name, "") for name in ("RAY_API_SERVER_ADDRESS", "RAY_ADDRESS"))
        address = next((url for url in named if url.startswith(("http://", "https://"))), "")
    if not (
        isinstance(address, str)
        and address.startswith(("http://", "https://"))
        and _host_and_port(address)[0]
    ):
        raise InputError(
            "This needs the URL of the cluster's Jobs API, such as http://127.0.0.1:8265, with no"
            " user name or query. Give it as --address, or in RAY_API_SERVER_ADDRESS."
        )
    return address.rstrip("/")


def reachable_host(address: str) -> str:
    """Return the host of HOST:PORT if it answers. Ray would retry a dead head for many minutes."""
    host, port = _host_and_port(f"//{address}")
    if "/" in address or not host or not port:
        raise InputError(
            "--address takes the HOST:PORT of a Ray head, such as 127.0.0.1:6379, or auto. To send"
            " a job to an http:// address, use `gofjax submit`."
        )
    try:
        socket.create_connection((host, port), _CONNECT_SECONDS).close()
    except OSError as error:
        raise unreachable(address, error) from None
    return host


def unreachable(address: str, error: object) -> GofjaxError:
    """The error for a cluster that does not answer."""
    return GofjaxError(
        f"Cannot reach a cluster at {address}: {getattr(error, 'strerror', None) or error}. Check"
        " the address, and that the cluster and any tunnel to it are running."
    )
