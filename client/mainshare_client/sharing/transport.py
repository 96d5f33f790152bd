"""HTTP to the hub, with time-outs and retries.

Requests go through the proxy that the member has given, or else the environment's or the system's. A hub on this
machine is always reached directly.
"""

import ctypes
import io
import os
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

import requests
import truststore
from pydantic import BaseModel, ValidationError
from requests.adapters import HTTPAdapter
from urllib3 import Retry

from mainshare_client.sharing.failures import explain_failure
from mainshare_client.sharing.state import Connection
from mainshare_schemas.errors import HubError, SetupError
from mainshare_schemas.messages import Problem, is_loopback
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

Answer = TypeVar("Answer", bound=BaseModel)

# The first is for connecting and for sending each block, and the second for waiting on the answer.
_TIMEOUT_SECONDS = (10, 120)
_MOST_ANSWER_BYTES = 2**20
_CHUNK_BYTES = 2**16
_MOST_DETAIL_CHARACTERS = 1000
# requests takes further authorities from the file or folder that the first of these to be set names.
_CERTIFICATE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
# Only requests that are safe to repeat are retried: GET, PUT and DELETE.
_RETRY = Retry(
    total=4,
    # A certificate that is refused will be refused again.
    other=0,
    backoff_factor=0.3,
    status_forcelist=(HTTPStatus.BAD_GATEWAY, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT),
    raise_on_status=False,
    respect_retry_after_header=False,
)


def _is_wine() -> bool:
    """Tell whether this is Python for Windows running under Wine."""
    return sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


def _check_certificate_variable() -> None:
    """Raise a `HubError` if the environment names certificates that cannot be loaded."""
    variable = next((name for name in _CERTIFICATE_VARIABLES if os.environ.get(name)), None)
    if variable is None:
        return
    path = os.environ[variable]
    try:
        if not Path(path).is_dir():
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise HubError(
            f"The environment variable {variable} names {path}, which is missing or holds no certificates in PEM form. "
            "Correct the variable or remove it: Mainshare trusts the system's certificates without it."
        ) from None


class _SystemTrustAdapter(HTTPAdapter):
    """Checks certificates against the system's authorities, among which a company puts its own, and any `ca_file`.

    requests would use only its bundled list of authorities, which it still adds to these.
    """

    def __init__(self, ca_file: str | None) -> None:
        # Wine 8 passes a certificate of an unknown authority, so there OpenSSL must do the checking.
        self._tls = ssl.create_default_context() if _is_wine() else truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if ca_file:
            try:
                self._tls.load_verify_locations(ca_file)
            except OSError:
                raise SetupError(
                    f"{ca_file} is missing or damaged.", remedy=Remedy(Action.GIVE_CERTIFICATE_AGAIN)
                ) from None
        super().__init__(max_retries=_RETRY)

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, **options, ssl_context=self._tls)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        return super().proxy_manager_for(proxy, **options, ssl_context=self._tls)


class Transport:
    """Makes requests to one hub, with the token, the certificate and the proxy of a connection."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @contextmanager
    def open(self, method: str, route: str, body: bytes | None = None) -> Iterator[requests.Response]:
        """Send a request and yield the response, whatever its status, with its body not yet read.

        Raises:
            HubError: If the hub cannot be reached, or the connection fails while the block reads the body.
        """
        url = self._connection.url
        proxy = self._connection.proxy
        is_remote = not is_loopback(url)
        proxies = {"http": proxy, "https": proxy} if proxy and is_remote else None
        if is_remote:
            _check_certificate_variable()
        with requests.Session() as session:
            session.mount(url, _SystemTrustAdapter(self._connection.ca_file))
            session.trust_env = is_remote
            try:
                with session.request(
                    method,
                    url + route,
                    # A stream is sent in blocks, so the time-out applies to each block and not to the whole body.
                    data=io.BytesIO(body) if body else None,
                    headers={"Content-Type": "application/json"} if body else {},
                    auth=self._authorise,
                    timeout=_TIMEOUT_SECONDS,
                    proxies=proxies,
                    # A redirect could carry a contribution to another server.
                    allow_redirects=False,
                    stream=True,
                ) as response:
                    yield response
            except requests.RequestException as error:
                raise HubError(explain_failure(error, url, has_own_proxy=bool(proxy))) from None

    def call(self, method: str, route: str, answer_type: type[Answer], body: bytes | None = None) -> Answer:
        """Send a request, and parse the hub's answer as an `answer_type`.

        Raises:
            HubError: If the hub cannot be reached, refuses, or answers with something else.
        """
        with self.open(method, route, body) as response:
            if response.status_code not in (HTTPStatus.OK, HTTPStatus.CREATED):
                raise refusal_error(response)
            try:
                return answer_type.model_validate_json(_read_up_to_limit(response))
            except ValidationError:
                raise HubError(
                    f"{self._connection.url} did not answer like a Mainshare hub. Check the address and any proxy."
                ) from None

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        # As an auth hook, this also keeps requests from taking a login out of .netrc.
        if self._connection.token:
            request.headers["Authorization"] = f"Bearer {self._connection.token}"
        return request


def refusal_error(response: requests.Response) -> HubError:
    """Give the error for a response that is not a success, in the hub's own words if it sent any."""
    try:
        detail = Problem.model_validate_json(_read_up_to_limit(response)).detail[:_MOST_DETAIL_CHARACTERS]
    except ValidationError:
        detail = f"it answered {response.status_code} {response.reason}. Tell the hub's administrator."
    return HubError(f"The hub refused: {detail}")


def _read_up_to_limit(response: requests.Response) -> bytes:
    """Read a response's body, but stop once it is longer than any answer of a hub should be."""
    content = b""
    for chunk in response.iter_content(_CHUNK_BYTES):
        content += chunk
        if len(content) > _MOST_ANSWER_BYTES:
            break
    return content
