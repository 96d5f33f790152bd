"""Which rows are water mains and their breaks, read from columns of status, kind and owner."""

import re

import numpy as np

from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.decisions.source import FROM_MAPPING, Source
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.raw.words import plain, quoted
from mainshare_schemas.columns import Flags

_MOST_VALUES = 60
_STATUS = re.compile(
    r"stat(us|e|ut)|life ?cycl|etat|estado|zustand|betrieb|toestand|tilstand|\b(in )?(service|use)$|^active$|^abandon"
)
_KIND = re.compile(
    r"type|\btyp\b|kind|categ|class|fun[ck]t|fonct|funci|funksj|usage|\buse\b|\buso\b|purpose|tipo|(^| |leitungs)art$"
    r"|soort|^asset$"
)
_OWNER = re.compile(r"own(er|ed)|propri|propie|eigen|\beier|\bejer|\bagare|jurisd")
_OTHER_THING = re.compile(
    r"soil|road|street|surface|pave|land|joint|lin(ed|ing)|material|pressure|repair|valve|crew|\bdate\b|cust"
)
_IN_SERVICE = re.compile(r"^(in|en) (service|servicio|use)$")
_MAIN = re.compile(r"\bmains?\b|watermain|distribu|transmis|transport|trunk|haupt|versorg|hoofd|hoved|huvud")

_SERVICE = (
    r"^(\w+ )?services?( (line|pipe|connection|lateral|leak|break|repair)s?)?$|lateral|branchement|acometida"
    r"|anschluss|aansluit|stikk?ledn|\bservis|comms? pipe|communication"
)
_FITTING = r"hydrant|hidrante|brandkraan|\bvalve|\bvanne|valvula|schieber|afsluiter|\bmeter\b|curb ?stop"
_PIPE_STATUSES: dict[Role, str] = {
    "not_built": (
        r"propos|planned|future|^design|not built|under constr|ficti|projet|proyect|geplant|ontwerp|planlagt|planerad"
    ),
    "retired": (
        r"aban|^abn?d$|retir|remov|decomm|inactive?|out of (service|use)|not in (service|use)|disused|replaced|demol"
        r"|desaffect|detruit|hors service|depose|fuera de|\bbaja\b|ausser betrieb|stillgelegt|buiten (gebruik"
        r"|bedrijf)|vervallen|verlaten|nedlagt|ur drift|slopad"
    ),
}
_PIPE_KINDS: dict[Role, str] = {
    "service": _SERVICE,
    "not_main": (
        rf"{_FITTING}|drain|vidange|overflow|trop plein|by ?pass|blow ?off|scour|sewer|storm|sanitary|casing"
        r"|fire ?(line|service)"
    ),
}
_PIPE_OWNERS: dict[Role, str] = {"private": r"^priv|^pvt$|customer|particul"}
_BREAK_STATUSES: dict[Role, str] = {
    "cancelled": r"cancel|\bvoid|duplicate|false alarm|no (leak|break)|reject|annul|anulad|storn|avbr[uy]t"
}
_BREAK_KINDS: dict[Role, str] = {"service": _SERVICE, "not_main": _FITTING}


def row_roles(source: Source) -> dict[Role, tuple[Flags, str]]:
    """Give, for each role other than `keep`, the rows that have it and an example of why."""
    told = {source.column(header).header: values for header, values in source.settings.rows.items()}
    roles: dict[Role, tuple[Flags, str]] = {}
    for column in source.sheet.columns:
        guesses = _guess(column, source)
        stated = {plain(value): role for value, role in told.get(column.header, {}).items()}
        if not stated and set(guesses.values()) <= {"keep"}:
            continue
        for text in sorted(set(column.distinct_texts)):
            role = stated.get(plain(text), guesses.get(text, "keep"))
            rows = (column.distinct_texts == text)[column.codes] if role != "keep" else None
            if text in guesses or plain(text) in stated:
                source.decide(
                    ("rows", column.header, text), role, FROM_MAPPING if plain(text) in stated else "from its wording"
                )
            if rows is not None:
                before, why = roles.get(role, (False, f"{quoted(column.header)} is {quoted(text)}"))
                roles[role] = (rows | before, why)
    return roles


def _guess(column: Column, source: Source) -> dict[str, Role]:
    rules = _rules_for(column.words, source)
    if not rules or len(column.sample.distinct) > _MOST_VALUES or len(column.distinct) > 2 * _MOST_VALUES:
        return {}
    words = {text: plain(text) for text in column.distinct_texts if text}
    roles = {text: _role(value, rules) for text, value in words.items()}
    if source.side == "pipes" and re.fullmatch(r"(is )?(active|in service|abandoned)", column.words):
        gone = ("y", "yes", "true", "t", "1") if "aban" in column.words else ("n", "no", "false", "f", "0")
        roles |= {text: "retired" for text, value in words.items() if value in gone}
    if source.side == "pipes" and "service" in rules and any(_MAIN.search(value) for value in words.values()):
        roles |= {text: "not_main" for text, value in words.items() if value in ("other", "autre", "otro")}
    # A private water company owns all of its pipes, so an owner that takes in every row sets none apart.
    return {} if set(roles.values()) == {"private"} else roles


def _rules_for(header: str, source: Source) -> dict[Role, str]:
    if _OTHER_THING.search(header):
        return {}
    status, kind = _STATUS.search(header), _KIND.search(header)
    if source.side == "breaks":
        return (_BREAK_STATUSES if status or kind else {}) | (_BREAK_KINDS if kind else {})
    rules = (_PIPE_STATUSES if status or kind else {}) | (_PIPE_KINDS if kind else {})
    return rules | (_PIPE_OWNERS if kind or _OWNER.search(header) else {})


def _role(value: str, rules: dict[Role, str]) -> Role:
    if _IN_SERVICE.search(value):
        return "keep"
    for role, pattern in rules.items():
        if re.search(pattern, value) and not (
            role in ("service", "not_main") and _MAIN.search(value) and "sewer" not in value
        ):
            return role
    return "keep"


def drop_by_role(source: Source, roles: dict[Role, tuple[Flags, str]], findings: dict[Role, tuple[str, str]]) -> None:
    """Leave out the rows of each role, under its finding code and description."""
    for role, (code, description) in findings.items():
        if role in roles:
            source.drop(code, roles[role][0], f"{description} (such as where {roles[role][1]}).")
    others = [
        rows
        for role, (rows, _) in roles.items()
        if role not in findings and (role != "retired" or source.side == "breaks")
    ]
    source.drop("excluded", np.any([np.zeros_like(source.used), *others], axis=0), "set aside by the mapping file.")
