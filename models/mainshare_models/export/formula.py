"""Arithmetic that runs on NumPy arrays and also writes itself into an ONNX graph.

A family states its hazard once, as a `Formula` made of operators and of the functions here. Given arrays, the formula
is the fitted model. Given tensors, it writes the exported graph. Families import this module as `f`:

    rate = f.column(f.pick(rate_by_material, inputs["material"]) * inputs["length_m"])
    cumulative_hazard = rate * inputs["times"]

Here `rate` is a column with one row a pipe, so multiplying it by the times gives one column a time.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
import onnx

from mainshare_models.artifacts.runtime import BY_THE_METRE, graph_inputs
from mainshare_models.export.fitted import FittedModel
from mainshare_models.export.graph_writer import GraphWriter, Tensor
from mainshare_models.history.state import PipeState
from mainshare_schemas.columns import Floats

# An array, a number or a tensor.
Value = Any

# Stands in for infinity as the end of a last, open span of time.
FOREVER_YEARS = 1e9


class Inputs(Protocol):
    """A model's inputs by name, as `runtime.INPUT_SHAPES` lists them: a dictionary of arrays, or a `GraphWriter`."""

    def __getitem__(self, name: str, /) -> Value: ...


@dataclass(kw_only=True)
class Formula(FittedModel):
    """A fitted model whose cumulative hazard is one formula, which serves both NumPy and the export.

    Attributes:
        by_the_metre: If the hazard is the length times a function of a few other inputs, their names. The client then
            runs the graph once for each kind of pipe. The check of the export fails if this is untrue.
    """

    by_the_metre: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def formula(self, inputs: Inputs, /) -> Value:
        """Give the cumulative hazard of the next break, one row a pipe and one column a time."""

    def cumulative_hazard(self, state: PipeState, times: Floats) -> Floats:
        return np.asarray(self.formula(graph_inputs(state, times)))

    def to_onnx(self) -> onnx.ModelProto:
        graph = GraphWriter()
        model = graph.finish(self.formula(graph))
        if self.by_the_metre:
            onnx.helper.set_model_props(model, {BY_THE_METRE: " ".join(self.by_the_metre)})
        return model


def _operation(
    onnx_operator: str, numpy_function: Callable[..., Any], *onnx_constants: Any, **onnx_attributes: Any
) -> Callable[..., Value]:
    """Make a function that adds an ONNX node if any of its operands is a tensor, and otherwise calls NumPy."""

    def apply(*operands: Value) -> Value:
        for operand in operands:
            if isinstance(operand, Tensor):
                return operand.graph.apply(onnx_operator, *operands, *onnx_constants, **onnx_attributes)
        return numpy_function(*operands)

    return apply


# Element by element.
exp = _operation("Exp", np.exp)
log = _operation("Log", np.log)
floor = _operation("Floor", np.floor)
is_nan = _operation("IsNaN", np.isnan)
maximum = _operation("Max", np.maximum)
minimum = _operation("Min", np.minimum)
where = _operation("Where", np.where)

# ONNX never converts a type by itself, so even a comparison must be cast before it can be multiplied.
to_int64 = _operation("Cast", lambda values: values.astype(np.int64), to=onnx.TensorProto.INT64)
to_float64 = _operation("Cast", lambda values: values.astype(np.float64), to=onnx.TensorProto.DOUBLE)
to_float32 = _operation("Cast", lambda values: values.astype(np.float32), to=onnx.TensorProto.FLOAT)

# Changes of shape.
column = _operation("Unsqueeze", lambda values: values[:, None], np.array([1]))
row_sums = _operation("ReduceSum", lambda values: values.sum(axis=1, keepdims=True), np.array([1]))
hstack = _operation("Concat", lambda *matrices: np.hstack(matrices), axis=1)
transpose = _operation("Transpose", np.transpose)

# Indexing.
pick = _operation("Gather", lambda table, rows: table[rows], axis=0)
pick_columns = _operation("Gather", lambda table, columns: table[:, columns], axis=1)
pick_in_rows = _operation("GatherElements", lambda table, columns: np.take_along_axis(table, columns, 1), axis=1)


def clip(values: Value, low: Value, high: Value) -> Value:
    """Keep values within bounds."""
    return minimum(maximum(values, low), high)


def current_year(inputs: Inputs) -> Value:
    """Give the date of each pipe's state in decimal years, as a column."""
    return column(inputs["install_year"] + inputs["age_years"])


def years_since_last_break(inputs: Inputs) -> Value:
    """Give the years since each pipe's latest break, as a column. A pipe that has not broken has `NO_BREAK`."""
    return pick_columns(inputs["years_since_breaks"], np.array([0]))


def integrate_steps(rates: Value, step_starts: Floats, times: Value) -> Value:
    """Integrate piecewise-constant rates from 0 to each of the `times`.

    Args:
        rates: Breaks a year, one row a pipe and one column a step.
        step_starts: The years ahead at which each step starts. It lasts until the next, and the last never ends.
        times: Years ahead.
    """
    step_years = np.append(np.diff(step_starts), FOREVER_YEARS)
    years_in_step = clip(column(times) - step_starts, 0.0, step_years)
    return rates @ transpose(years_in_step)


def rise_of_curves(curves: Value, point_count: int, start: Value, times: Value) -> Value:
    """Give how far each pipe's own curve rises from `start` to `start + times`.

    A curve is interpolated linearly between its points, and its last slope is carried on beyond them.

    Args:
        curves: Cumulative hazards at years 0, 1, 2 and so on, one row a pipe.
        point_count: The number of columns of `curves`, which a tensor cannot tell.
        start: The year that each pipe has reached on its curve, as a column.
        times: Years ahead.
    """

    def interpolate(year: Value) -> Value:
        year_before = minimum(floor(year), point_count - 2.0)
        low, high = (pick_in_rows(curves, to_int64(year_before + step)) for step in (0.0, 1.0))
        return low + (high - low) * (year - year_before)

    return maximum(interpolate(start + times) - interpolate(start), 0.0)
