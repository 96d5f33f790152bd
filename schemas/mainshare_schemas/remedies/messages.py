"""A problem together with its remedy, and putting both into one reader's words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from mainshare_schemas.remedies.actions import Action, Wording
from mainshare_schemas.remedies.command_line import COMMAND_LINE


@dataclass(frozen=True)
class Remedy:
    """What a user can do about a problem.

    Attributes:
        action: The kind of remedy.
        details: The values that the action's sentences name in braces.
        setting: The place in the mapping file of the setting to change, such as ("pipes", "length_unit").
            A sentence can name its last part as {name}, and the rest as {table}.
    """

    action: Action
    details: Mapping[str, str] = field(default_factory=dict)
    setting: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.worded(COMMAND_LINE)

    def worded(self, wording: Wording) -> str:
        """Give the sentence for one reader, or "" if the action means nothing to that reader."""
        values = dict(self.details)
        if self.setting:
            values["table"] = ".".join(self.setting[:-1])
            values["name"] = self.setting[-1]
        return wording.get(self.action, "").format_map(values)


class Message(str):
    """A `problem` followed by its `remedy`, which keeps the two apart for a reader that words remedies differently.

    It is a string, in the wording of the commands, because the API promises its warnings as strings. Joining it to
    other text gives a plain string that has lost the remedy, so use `prefixed` for that.
    """

    problem: str
    remedy: Remedy | None

    def __new__(cls, problem: str, remedy: Remedy | None = None) -> Self:
        """Join a problem, in whole sentences, to its remedy if it has one."""
        message = super().__new__(cls, f"{problem} {remedy}" if remedy else problem)
        message.problem = problem
        message.remedy = remedy
        return message

    @classmethod
    def of(cls, text: str) -> "Message":
        """Give any text as a message. Plain text has no remedy to reword."""
        return text if isinstance(text, Message) else cls(text)


def prefixed(prefix: str, text: str) -> Message:
    """Put some words and a space before a message, and keep its remedy."""
    message = Message.of(text)
    return Message(f"{prefix} {message.problem}", message.remedy)


def reword(text: str | Remedy, wording: Wording) -> str:
    """Put a message or a remedy into one reader's words. Plain text, such as a user's own, is never changed."""
    if isinstance(text, Remedy):
        return text.worded(wording)
    message = Message.of(text)
    if message.remedy is None:
        return message.problem
    return f"{message.problem} {message.remedy.worded(wording)}".rstrip()
