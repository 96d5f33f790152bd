"""Tables held as NumPy columns, checked a column at a time and written as JSON arrays.

A column's type is an array type, annotated with what it may hold: `Annotated[Floats, Between(0, 1)]`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, GetCoreSchemaHandler, StringConstraints, model_validator
from pydantic_core import core_schema

from mainshare_schemas.documents import Part
from mainshare_schemas.materials import MATERIALS

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]


class _ColumnKind:
    """Teaches pydantic one kind of column, which is a list in JSON and an array in memory."""

    def item_schema(self) -> core_schema.CoreSchema:
        """Return the schema of one item of the list."""
        raise NotImplementedError

    def to_array(self, values: Any) -> NDArray[Any]:
        """Turn a list or an array into the column's array, and raise `ValueError` for a value that it may not hold."""
        raise NotImplementedError

    def to_list(self, values: NDArray[Any]) -> list[Any]:
        """Turn the column's array into a list for JSON."""
        return list(values.tolist())

    def __get_pydantic_core_schema__(self, _type: Any, _: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        def validate(values: Any, check_list: core_schema.ValidatorFunctionWrapHandler) -> NDArray[Any]:
            # An array skips pydantic's check of each item, since `to_array` checks it as a whole.
            column = self.to_array(values if isinstance(values, np.ndarray) else check_list(values))
            if column.ndim != 1:
                raise ValueError("a column must have one dimension")
            return column

        return core_schema.no_info_wrap_validator_function(
            validate,
            core_schema.list_schema(self.item_schema(), fail_fast=True),
            serialization=core_schema.plain_serializer_function_ser_schema(self.to_list, when_used="json"),
        )


@dataclass(frozen=True)
class Between(_ColumnKind):
    """A column of numbers from `low` to `high`, both included.

    Attributes:
        whole: Whether they must be whole numbers, which are then held as integers.
        blanks: Whether a value may be missing, which is NaN in memory and null in JSON.
    """

    low: float
    high: float
    whole: bool = False
    blanks: bool = False

    def item_schema(self) -> core_schema.CoreSchema:
        if self.whole:
            return core_schema.int_schema(ge=int(self.low), le=int(self.high), strict=True)
        number = core_schema.float_schema(ge=self.low, le=self.high, strict=True)
        return core_schema.nullable_schema(number) if self.blanks else number

    def to_array(self, values: Any) -> NDArray[Any]:
        column = np.asarray(values, dtype=np.float64)
        is_valid = (column >= self.low) & (column <= self.high)
        if self.whole:
            is_valid &= column == np.floor(column)
        if self.blanks:
            is_valid |= np.isnan(column)
        if not is_valid.all():
            # False sorts before True, so this is the first row that is not valid.
            row = int(np.argmin(is_valid))
            kind = "a whole number" if self.whole else "a number"
            raise ValueError(f"row {row} holds {column.flat[row]:g}, not {kind} from {self.low:g} to {self.high:g}")
        return column.astype(np.int64) if self.whole else column

    def to_list(self, values: NDArray[Any]) -> list[Any]:
        numbers = super().to_list(values)
        if not self.blanks:
            return numbers
        return [None if math.isnan(number) else number for number in numbers]


class _MaterialNames(_ColumnKind):
    """A column of materials, which are names in JSON and codes in memory."""

    def item_schema(self) -> core_schema.CoreSchema:
        return core_schema.literal_schema([material.value for material in MATERIALS])

    def to_array(self, values: Any) -> NDArray[Any]:
        if not isinstance(values, np.ndarray):
            codes_by_name = {material.value: code for code, material in enumerate(MATERIALS)}
            values = [codes_by_name[name] for name in values]
        return Between(0, len(MATERIALS) - 1, whole=True).to_array(values)

    def to_list(self, values: NDArray[Any]) -> list[Any]:
        names_by_code = np.array([material.value for material in MATERIALS], dtype=object)
        return list(names_by_code[values])


class _Text(_ColumnKind):
    """A column of Python strings."""

    def item_schema(self) -> core_schema.CoreSchema:
        return core_schema.str_schema(strict=True)

    def to_array(self, values: Any) -> NDArray[Any]:
        return np.asarray(values, dtype=object)


# The widest values that any table may hold.
DIAMETERS_MM = Between(5, 5000)
LENGTHS_M = Between(0.01, 200_000)
YEARS = Between(1700, 2300)

TextColumn = Annotated[Texts, _Text()]
MaterialColumn = Annotated[Integers, _MaterialNames()]
DiameterColumn = Annotated[Floats, DIAMETERS_MM]
LengthColumn = Annotated[Floats, LENGTHS_M]
YearColumn = Annotated[Floats, YEARS]
CountColumn = Annotated[Integers, Between(0, 100_000_000, whole=True)]
CovariateColumn = Annotated[Floats, Between(-1e12, 1e12, blanks=True)]
CovariateName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,39}$")]


class Table(Part):
    """Columns of one length. Each field is a column, or a dictionary of further named columns, such as covariates."""

    model_config = ConfigDict(extra="forbid")

    def _columns(self) -> list[NDArray[Any]]:
        columns: list[NDArray[Any]] = []
        for _, field in self:
            if isinstance(field, dict):
                columns.extend(field.values())
            else:
                columns.append(field)
        return columns

    @model_validator(mode="after")
    def _columns_have_one_length(self) -> Self:
        lengths = {len(column) for column in self._columns()}
        if len(lengths) > 1:
            raise ValueError("the columns differ in length")
        return self

    def __len__(self) -> int:
        return len(self._columns()[0])

    @classmethod
    def concatenate(cls, tables: Sequence[Self]) -> Self:
        """Concatenate the rows of several tables. Their dictionaries of further columns are left out."""
        names = [name for name in cls.model_fields if not isinstance(getattr(tables[0], name), dict)]
        columns = {name: np.concatenate([getattr(table, name) for table in tables]) for name in names}
        return cls(**columns)

    def take(self, rows: Integers | Flags | slice) -> Self:
        """Return a table of some rows, which are chosen by their indices, by a mask or by a slice."""
        fields: dict[str, Any] = {}
        for name, field in self:
            if isinstance(field, dict):
                fields[name] = {key: column[rows] for key, column in field.items()}
            else:
                fields[name] = field[rows]
        return self.model_copy(update=fields)
