"""Why an e-mail could not be sent, in words that tell the administrator what to change."""

import smtplib
import ssl
from collections.abc import Mapping

from mainshare_hub.home.settings import Settings

_MAX_QUOTE_LENGTH = 200


def explain_failure(error: Exception, settings: Settings) -> str:
    """Give the cause of an error that smtplib raised, and its remedy."""
    if isinstance(error, UnicodeError):
        # This error quotes what it could not encode, which may be the password.
        return "The host, user and password must be ASCII. Correct them in hub.toml."
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return explain_refused_recipients(error.recipients)
    if isinstance(error, smtplib.SMTPResponseException):
        return _explain_refusal(error, settings)
    return _explain_failed_connection(error, settings)


def explain_refused_recipients(replies: Mapping[str, tuple[int, bytes]]) -> str:
    """Name each recipient that the server refused, with the code and the text of its reply."""
    refused = ", ".join(f"{address} ({_quote_reply(*reply)})" for address, reply in replies.items())
    return f"The mail server refused {refused}. Check the address, and that the hub may send to it."


def explain_malformed_address(address: str, place: str) -> str:
    """Say that a stored address cannot be used. `place` says where to correct it, such as "in hub.toml"."""
    return f'"{address}" is not an e-mail address. Correct it {place}, in the form water@example.org.'


def _explain_refusal(error: smtplib.SMTPResponseException, settings: Settings) -> str:
    reply = _quote_reply(error.smtp_code, error.smtp_error)
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return (
            f"The mail server refused the login ({reply}). Check smtp_user and its password in hub.toml. "
            "Microsoft 365 may take no password at all, and then needs a relay."
        )
    if settings.smtp_security == "none" and "STARTTLS" in reply.upper():
        return f'The mail server wants encryption ({reply}). Set smtp_security to "starttls" in hub.toml.'
    return f"The mail server refused ({reply}). Check mail_from and the smtp settings in hub.toml."


def _explain_failed_connection(error: Exception, settings: Settings) -> str:
    server = f"{settings.smtp_host}:{settings.smtp_port}"
    detail = str(error)[:_MAX_QUOTE_LENGTH].rstrip(".")
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"The certificate of {server} was refused ({detail}). Check that smtp_host is the name on it."
    if isinstance(error, ssl.SSLError) and settings.smtp_security == "tls":
        return (
            f'{server} did not start with TLS ({detail}). Set smtp_security to "starttls" in hub.toml, as is usual on '
            "ports 587 and 25."
        )
    # A server that expects TLS at once waits for the hub to begin, while the hub waits for its greeting.
    if isinstance(error, smtplib.SMTPServerDisconnected) and settings.smtp_security != "tls":
        return (
            f"{server} took the connection, and then did not answer ({detail}). If it expects TLS from the start, as "
            'is usual on port 465, set smtp_security to "tls" in hub.toml.'
        )
    if isinstance(error, smtplib.SMTPNotSupportedError) and "STARTTLS" in detail:
        return (
            f'{server} offers no encryption. Check smtp_port in hub.toml, or set smtp_security to "none" if it is a '
            "relay on your own network."
        )
    return f"Cannot send through {server} ({detail}). Check the smtp settings in hub.toml, and any firewall."


def _quote_reply(code: int, text: bytes | str) -> str:
    """Write a server's reply as one short line of printable text."""
    decoded = text.decode(errors="replace") if isinstance(text, bytes) else text
    printable = "".join(character if character.isprintable() else " " for character in decoded)
    return f"{code} {printable[:_MAX_QUOTE_LENGTH]}"
