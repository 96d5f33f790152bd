"""Why a hub could not be reached, in words that an engineer can pass on to the IT department."""

import ssl
import sys
from contextlib import suppress

import requests

from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

_INTERNET_SETTINGS = r"Software\Microsoft\Windows\CurrentVersion\Internet Settings"
# A fault of a certificate is known by a phrase in the system's reason. Windows gives its reason in the user's
# language, so its error code is listed too.
_OUT_OF_DATE_SIGNS = ("expired", "not yet valid", "0x800b0101")
_WRONG_ADDRESS_SIGNS = ("mismatch", "not match", "0x800b010f")
# 407 is the status "Proxy Authentication Required".
_PROXY_LOGIN_SIGN = "Tunnel connection failed: 407"


def explain_failure(error: requests.RequestException, url: str, *, has_own_proxy: bool) -> str:
    """Say why a request failed, and what to do about it.

    Args:
        error: What requests raised.
        url: The hub's address.
        has_own_proxy: Whether the member has given Mainshare a proxy, in place of the system's.

    Returns:
        Whole sentences. They are a `Message` where the remedy differs between the commands and the app.
    """
    causes = _unwrap_causes(error)
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _explain_refused_certificate(cause, url)
    for cause in causes:
        if isinstance(cause, ssl.SSLError):
            return _explain_tls_failure(cause, url)

    if any(_PROXY_LOGIN_SIGN in str(cause) for cause in causes):
        return Message(
            f"Cannot reach the hub at {url} (the proxy wants a login). Mainshare cannot use your Windows login.",
            Remedy(Action.GIVE_PROXY),
        )
    # Only the error's type is shown, because its text may hold the proxy's address, password and all.
    problem = f"Cannot reach the hub at {url} ({type(error).__name__})."
    if not has_own_proxy and uses_a_proxy_script():
        return Message(f"{problem} Mainshare cannot run Windows' proxy script.", Remedy(Action.GIVE_PROXY))
    return f"{problem} Check that it is running, and your connection and proxy. Models already pulled still work."


def _explain_refused_certificate(error: ssl.SSLCertVerificationError, url: str) -> str:
    reason = str(getattr(error, "verify_message", error)).strip().rstrip(".")
    problem = f"The certificate of {url} was refused: {reason}."
    code = getattr(error, "verify_code", 0)
    reason_and_code = f"{reason.lower()} {code:#x}"
    if any(sign in reason_and_code for sign in _OUT_OF_DATE_SIGNS):
        return f"{problem} Check this machine's date, then tell the hub's administrator."
    if any(sign in reason_and_code for sign in _WRONG_ADDRESS_SIGNS):
        return f"{problem} It was issued for another address. Tell the hub's administrator."
    return Message(problem, Remedy(Action.GIVE_CERTIFICATE))


def _explain_tls_failure(error: ssl.SSLError, url: str) -> str:
    # OpenSSL's reason is a name such as WRONG_VERSION_NUMBER.
    reason = str(getattr(error, "reason", None) or error).lower().replace("_", " ")
    return f"No secure connection to {url} could be made: {reason}. Check the address, its port and your proxy."


def uses_a_proxy_script() -> bool:
    """Tell whether Windows finds its proxy by an auto-configuration (PAC) script."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, _INTERNET_SETTINGS) as settings:
            script_url, _ = winreg.QueryValueEx(settings, "AutoConfigURL")
            return bool(script_url)
    return False


def _unwrap_causes(error: BaseException) -> list[BaseException]:
    """List an error and all those beneath it, outermost first.

    requests and urllib3 each keep the error beneath as an argument, as a `reason` or as a cause.
    """
    causes = [error]
    # The list grows as it is walked, so each new cause is unwrapped in its turn.
    for outer in causes:
        candidates = (*outer.args, getattr(outer, "reason", None), outer.__cause__)
        causes += [inner for inner in candidates if isinstance(inner, BaseException) and inner not in causes]
    return causes
