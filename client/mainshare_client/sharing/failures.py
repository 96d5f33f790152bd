"""Why a hub could not be reached, in words that an engineer can pass on to the IT department."""

import ssl
import sys
from contextlib import suppress

import requests

from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Message, Remedy

_INTERNET_SETTINGS = r"Software\Microsoft\Windows\CurrentVersion\Internet Settings"
# By a word of the system's own reason, or by the code of Windows, whose words are in the user's language.
_REMEDIES = {
    ("expired", "not yet valid", "0x800b0101"): "Check this machine's date, then tell the hub's administrator.",
    ("mismatch", "not match", "0x800b010f"): "It was issued for another address. Tell the hub's administrator.",
}


def explain_failure(error: requests.RequestException, url: str, *, has_own_proxy: bool) -> str:
    """Give the cause and the remedy."""
    causes = _causes(error)
    if refused := next((cause for cause in causes if isinstance(cause, ssl.SSLCertVerificationError)), None):
        reason = str(getattr(refused, "verify_message", refused)).strip().rstrip(".")
        signs = f"{reason.lower()} {getattr(refused, 'verify_code', 0):#x}"
        remedies = (remedy for words, remedy in _REMEDIES.items() if any(word in signs for word in words))
        problem = f"The certificate of {url} was refused: {reason}."
        if remedy := next(remedies, None):
            return f"{problem} {remedy}"
        return Message(problem, Remedy(Action.GIVE_CERTIFICATE))
    if failed := next((cause for cause in causes if isinstance(cause, ssl.SSLError)), None):
        reason = str(getattr(failed, "reason", None) or failed).lower().replace("_", " ")
        return f"No secure connection to {url} could be made: {reason}. Check the address, its port and your proxy."
    # The words of a proxy's error may hold its address, password and all.
    wants_login = any("Tunnel connection failed: 407" in str(cause) for cause in causes)
    reason = "the proxy wants a login" if wants_login else type(error).__name__
    problem = f"Cannot reach the hub at {url} ({reason})."
    if wants_login or (not has_own_proxy and uses_a_proxy_script()):
        why = "Mainshare cannot use your Windows login" if wants_login else "Mainshare cannot run Windows' proxy script"
        return Message(f"{problem} {why}.", Remedy(Action.GIVE_PROXY))
    return f"{problem} Check that it is running, and your connection and proxy. Models already pulled still work."


def uses_a_proxy_script() -> bool:
    """Tell whether Windows finds its proxy by a script."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, _INTERNET_SETTINGS) as settings:
            return bool(winreg.QueryValueEx(settings, "AutoConfigURL")[0])
    return False


def _causes(error: BaseException) -> list[BaseException]:
    """Unwrap an error. requests and urllib3 each keep the one beneath as an argument, a reason or a cause."""
    found = [error]
    for outer in found:
        inner = (*outer.args, getattr(outer, "reason", None), outer.__cause__)
        found += [cause for cause in inner if isinstance(cause, BaseException) and cause not in found]
    return found
