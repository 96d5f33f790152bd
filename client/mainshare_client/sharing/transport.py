"""HTTP to the hub, with time-outs and retries. A proxy is the member's own, the environment's or the system's."""

import ctypes
import io
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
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

_TIMEOUT_SECONDS = (10, 120)
_ANSWER_BYTES = 2**20
# Only requests that are safe to repeat are retried: GET, PUT and DELETE.
_RETRY = Retry(
    total=4,
    # A certificate that is refused will be refused again.
    other=0,
    backoff_factor=0.3,
    status_forcelist=(502, 503, 504),
    raise_on_status=False,
    respect_retry_after_header=False,
)


def _is_wine() -> bool:
    """Wine 8 passes a certificate of an unknown authority, so there OpenSSL must do the checking."""
    return sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


class _TrustingTheSystem(HTTPAdapter):
    """Trusts the system's authorities, where a company puts its own, and any `ca_file`. requests adds its own list."""

    def __init__(self, ca_file: str | None) -> None:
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
    """One member's line to one hub."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @contextmanager
    def open(self, method: str, route: str, body: bytes | None = None) -> Iterator[requests.Response]:
        """Send a request and yield the response, whatever its status."""
        url, proxy = self._connection.url, self._connection.proxy
        with requests.Session() as session:
            session.mount(url, _TrustingTheSystem(self._connection.ca_file))
            session.trust_env = not is_loopback(url)
            try:
                # A redirect is not followed: it could carry a contribution to another server.
                with session.request(
                    method,
                    url + route,
                    # As a stream, it is sent in blocks, and the time-out applies to each and not to the whole.
                    data=io.BytesIO(body) if body else None,
                    headers={"Content-Type": "application/json"} if body else {},
                    auth=self._authorise,
                    timeout=_TIMEOUT_SECONDS,
                    proxies=dict.fromkeys(("http", "https"), proxy) if proxy and session.trust_env else None,
                    allow_redirects=False,
                    stream=True,
                ) as response:
                    yield response
            except requests.RequestException as error:
                raise HubError(explain_failure(error, url, has_own_proxy=bool(proxy))) from None

    def call(self, method: str, route: str, answer: type[Answer], body: bytes | None = None) -> Answer:
        """Send a request and parse the answer; a refusal becomes an error in the hub's words."""
        with self.open(method, route, body) as response:
            if response.status_code not in (200, 201):
                raise refusal(response)
            try:
                return answer.model_validate_json(_start_of(response))
            except ValidationError:
                raise HubError(
                    f"{self._connection.url} did not answer like a Mainshare hub. Check the address and any proxy."
                ) from None

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        # As an auth hook, this also keeps requests from taking a login out of .netrc.
        if self._connection.token:
            request.headers["Authorization"] = f"Bearer {self._connection.token}"
        return request


def refusal(response: requests.Response) -> HubError:
    """Give the error for a response that is not a success."""
    try:
        detail = Problem.model_validate_json(_start_of(response)).detail[:1000]
    except ValidationError:
        detail = f"it answered {response.status_code} {response.reason}. Tell the hub's administrator."
    return HubError(f"The hub refused: {detail}")


def _start_of(response: requests.Response) -> bytes:
    content = b""
    for chunk in response.iter_content(2**16):
        content += chunk
        if len(content) > _ANSWER_BYTES:
            break
    return content
