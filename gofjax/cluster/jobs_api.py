"""A client for Ray's Jobs API.

It speaks HTTP itself, because Ray's own client lets RAY_ADDRESS overrule the address that it is
given, has no time limits, and keeps the first token that a process ever used. It also follows
redirects and sends plain HTTP through a proxy, which could then read the token.
"""

import hashlib
import http.client
import json
import re
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import urlencode, urlsplit

from gofjax.cluster import access
from gofjax.errors import GofjaxError, InputError

_FIRST_SECONDS, _SILENCE_SECONDS, _TRANSFER_SECONDS = 20, 120, 3600


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would take the token to an address that the user never named."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


class JobsApi:
    """A cluster that has answered at its address and accepted the token."""

    def __init__(self, address: str | None) -> None:
        self.url, self._token = access.jobs_url(address), access.token()
        parts = urlsplit(self.url)
        # A proxy could read the token in plain HTTP.
        proxied = parts.scheme == "https" and not access.is_loopback(parts.hostname or "")
        proxies = urllib.request.ProxyHandler(None if proxied else {})
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)
        self._seconds = _FIRST_SECONDS
        self._json("GET", "/api/version", "ray_version")
        self._seconds = _SILENCE_SECONDS

    def _not_ray(self) -> GofjaxError:
        return GofjaxError(
            f"What answers at {self.url} is not Ray's Jobs API. Give the address of the cluster's"
            " dashboard, which is on port 8265 by default."
        )

    def _request(self, method: str, path: str, body: bytes | None = None) -> bytes | None:
        """The answer, or None if there is no such thing."""
        request = urllib.request.Request(self.url + path, body, method=method)
        request.add_header(
            "Content-Type", "application/octet-stream" if method == "PUT" else "application/json"
        )
        if self._token:
            request.add_header("Authorization", f"Bearer {self._token}")
        try:
            try:
                with self._opener.open(request, timeout=self._seconds) as response:
                    return response.read()
            except urllib.error.HTTPError as error:
                with error:
                    code, text = error.code, error.read(2**16).decode(errors="replace").strip()
        except (http.client.BadStatusLine, http.client.UnknownProtocol) as error:
            if isinstance(error, OSError) and self._seconds != _FIRST_SECONDS:
                raise access.unreachable(self.url, error) from None
            raise self._not_ray() from None
        except (OSError, http.client.HTTPException) as error:
            raise access.unreachable(self.url, getattr(error, "reason", error)) from None
        if code == 404:
            return None
        if code in (401, 403):
            problem = "did not accept the token" if self._token else "needs a token"
            raise GofjaxError(f"The cluster at {self.url} {problem}. {access.TOKEN_REMEDY}")
        if code < 400:
            raise self._not_ray()
        text = text.replace(self._token, "...") if self._token else text
        reason = text.rpartition("\n")[2][:300].rstrip(".")
        raise GofjaxError(
            f"The cluster at {self.url} answered with HTTP status {code}: {reason}. Try again, and"
            " if it recurs see the head's dashboard logs."
        )

    def _json(
        self, method: str, path: str, key: str, body: Any = None, absent: Exception | None = None
    ) -> dict[str, Any]:
        raw = self._request(method, path, None if body is None else json.dumps(body).encode())
        if raw is None:
            raise absent or self._not_ray()
        try:
            answer = json.loads(raw)
        except ValueError:
            raise self._not_ray() from None
        if not isinstance(answer, dict) or key not in answer:
            raise self._not_ray()
        return answer

    def _of_job(self, method: str, job_id: str, action: str, key: str) -> dict[str, Any]:
        absent = InputError(
            f"The cluster at {self.url} has no job {job_id}. Check the ID and the address. A"
            " cluster forgets its jobs when it stops; submit the job again to resume it."
        )
        return self._json(method, f"/api/jobs/{checked_id(job_id)}{action}", key, absent=absent)

    def submit(self, job_id: str, command: str, folder: bytes, labels: dict[str, str]) -> None:
        """Run a shell command in a copy of the zipped folder."""
        name = f"_ray_pkg_{hashlib.sha256(folder).hexdigest()[:32]}.zip"
        # Asking for a package keeps it from being collected before the job has started.
        if self._request("GET", f"/api/packages/gcs/{name}") is None:
            self._request("PUT", f"/api/packages/gcs/{name}", folder)
        job = {
            "submission_id": job_id,
            "entrypoint": command,
            "runtime_env": {"working_dir": f"gcs://{name}"},
            "metadata": labels,
        }
        self._json("POST", "/api/jobs/", "submission_id", job)

    def describe(self, job_id: str) -> dict[str, Any]:
        """Ray's record of a job."""
        return self._of_job("GET", job_id, "", "status")

    def logs(self, job_id: str) -> str:
        """What the job has written."""
        return self._of_job("GET", job_id, "/logs", "logs")["logs"]

    def stop(self, job_id: str) -> None:
        """Ask for the job to be stopped."""
        self._of_job("POST", job_id, "/stop", "stopped")

    def file(self, node: str, name: str) -> bytes | None:
        """A file below a node's log folder, which is the one place that Ray serves files from."""
        query = {"node_id": node, "filename": name, "lines": -1, "timeout": _TRANSFER_SECONDS}
        return self._request("GET", f"/api/v0/logs/file?{urlencode(query)}")


def checked_id(job_id: object) -> str:
    """An ID, which is safe in a URL and as the name of a file."""
    if not isinstance(job_id, str) or not re.fullmatch(r"[\w-]{1,100}", job_id, re.ASCII):
        raise InputError(f"{str(job_id)[:60]!r} is not a job's ID. Give what submit printed.")
    return job_id
