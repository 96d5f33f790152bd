"""The common data models of water networks, and what their headers and codes mean."""

from dataclasses import dataclass, field

from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary
from mainshare_schemas.materials import Material


@dataclass(frozen=True)
class Schema:
    """One data model. That of a file which follows none says nothing."""

    name: str = ""
    signs: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    rows: dict[str, dict[Role, list[int]]] = field(default_factory=dict)
    materials: dict[str, list[int]] = field(default_factory=dict)

    def rank(self, field: str, column: Column) -> int | None:
        """Give a column's place among those that the model has for a field, from 0."""
        headers = self.columns.get(field, [])
        return headers.index(_bare(column)) if _bare(column) in headers else None

    def roles(self, column: Column) -> dict[str, Role]:
        """Give the role of each of a column's values that is one of the model's codes."""
        by_code = {code: role for role, codes in self.rows.get(_bare(column), {}).items() for code in codes}
        return {text: by_code[code] for text, code in _codes(column).items() if code in by_code} if by_code else {}

    def meanings(self, column: Column) -> dict[str, Material]:
        """Give the material of each of a column's values that is one of the model's codes."""
        by_code = {code: Material(name) for name, codes in self.materials.items() for code in codes}
        return {text: by_code[code] for text, code in _codes(column).items() if code in by_code}


def schema_of(source: AnySourceFile) -> Schema:
    """Give the data model whose headers a file has."""
    headers = set(map(_bare, source.sheet.columns))
    schemas = (Schema(**listed) for listed in load_vocabulary("schemas").get(source.file_kind, ()))
    return next((schema for schema in schemas if headers.issuperset(schema.signs)), Schema())


def _bare(column: Column) -> str:
    return column.header_words.replace(" ", "")


def _codes(column: Column) -> dict[str, int]:
    """A spreadsheet drops the zero of "01", so codes are compared as numbers."""
    return {text: int(text) for text in column.distinct_texts if len(text) < 9 and text.removeprefix("-").isdecimal()}
