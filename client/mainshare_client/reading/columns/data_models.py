"""The standard data models of water networks, such as RAEPA, and what their headers and codes mean.

`vocabulary/schemas.toml` describes them.
"""

from dataclasses import dataclass, field

from mainshare_client.reading.decisions.input_files import AnySourceFile
from mainshare_client.reading.decisions.mapping import Role
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.vocabulary.word_lists import load_vocabulary
from mainshare_schemas.materials import Material

_LONGEST_CODE_CHARACTERS = 8


@dataclass(frozen=True)
class DataModel:
    """One data model. A file that follows none has the empty one. Headers are in lower case, without punctuation.

    Attributes:
        name: What messages call it.
        signs: The headers that every file of this model has.
        columns: The headers of each field, the best first.
        rows: The codes of each role, by the header of their column.
        materials: The codes of each material.
    """

    name: str = ""
    signs: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    rows: dict[str, dict[Role, list[int]]] = field(default_factory=dict)
    materials: dict[str, list[int]] = field(default_factory=dict)

    def rank(self, field: str, column: Column) -> int | None:
        """Give a column's place, from 0, among those that the model has for a field; None if it is not one of them."""
        headers = self.columns.get(field, [])
        header = _compact_header(column)
        return headers.index(header) if header in headers else None

    def roles_of(self, column: Column) -> dict[str, Role]:
        """Give the role of each of a column's values that is one of the model's codes."""
        codes_by_role = self.rows.get(_compact_header(column))
        if not codes_by_role:
            return {}
        role_by_code = {code: role for role, codes in codes_by_role.items() for code in codes}
        return {text: role_by_code[code] for text, code in _numeric_codes(column).items() if code in role_by_code}

    def materials_of(self, column: Column) -> dict[str, Material]:
        """Give the material of each of a column's values that is one of the model's codes."""
        by_code = {code: Material(name) for name, codes in self.materials.items() for code in codes}
        return {text: by_code[code] for text, code in _numeric_codes(column).items() if code in by_code}


def data_model_of(source: AnySourceFile) -> DataModel:
    """Give the data model whose headers a file has, or else the empty one."""
    headers = set(map(_compact_header, source.sheet.columns))
    for description in load_vocabulary("schemas").get(source.file_kind, ()):
        data_model = DataModel(**description)
        if headers.issuperset(data_model.signs):
            return data_model
    return DataModel()


def _compact_header(column: Column) -> str:
    return column.header_words.replace(" ", "")


def _numeric_codes(column: Column) -> dict[str, int]:
    """Give a column's whole numbers by their texts. A spreadsheet drops the zero of "01", so text will not do."""
    return {
        text: int(text)
        for text in column.distinct_texts
        if len(text) <= _LONGEST_CODE_CHARACTERS and text.removeprefix("-").isdecimal()
    }
