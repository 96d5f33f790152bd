"""The one ONNX contract, and running a graph that has been checked against it.

Every graph takes the fields of a `PipeState`, and `times` in years from now. It gives the cumulative hazard H of each
pipe's next break at each of those times. The chance that the pipe has not broken by then is exp(-H).
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mainshare_models.history.grouping import number_groups, one_row_per_group
from mainshare_models.history.state import RECENT_BREAKS, PipeState
from mainshare_schemas.card import Inputs
from mainshare_schemas.columns import Floats, Integers
from mainshare_schemas.errors import ModelError, SetupError
from mainshare_schemas.materials import MATERIALS, Material

# Official builds of ONNX Runtime report usage to their maker unless this is set before they load. The Windows build
# ignores it, and obeys only the call below.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

try:
    import onnxruntime
except ImportError as error:
    raise SetupError(
        f"ONNX Runtime, which runs the models, cannot be loaded ({error}). On Windows it needs the Microsoft Visual "
        "C++ Redistributable for x64: install that, or use Mainshare's zip for Windows, which brings it along. "
        "Elsewhere, install Mainshare again."
    ) from None

onnxruntime.disable_telemetry_events()

# The names of every graph's output and inputs. A dimension that is named may have any size.
OUTPUT = "cumulative_hazard"
INPUT_SHAPES: dict[str, tuple[str | int, ...]] = {
    "material": ("pipes",),
    "diameter_mm": ("pipes",),
    "length_m": ("pipes",),
    "install_year": ("pipes",),
    "age_years": ("pipes",),
    "years_observed": ("pipes",),
    "past_breaks": ("pipes",),
    "years_since_breaks": ("pipes", RECENT_BREAKS),
    "covariates": ("pipes", "covariates"),
    "times": ("times",),
}

# A graph may state, under this key of its metadata, that its hazard is the length times a function of the inputs
# named there. It is then run once for each kind of pipe, and a large network has few kinds.
BY_THE_METRE = "by_the_metre"

# The most values in one table of a batch.
_CELLS_A_BATCH = 400_000
_LOG_ONLY_FATAL_ERRORS = 4


class Graph:
    """An ONNX graph, ready to run. Get one from an `Artifact`, which inspects it first."""

    def __init__(self, content: bytes, inputs: Inputs) -> None:
        self.inputs = inputs
        options = onnxruntime.SessionOptions()
        options.log_severity_level = _LOG_ONLY_FATAL_ERRORS
        # Idle threads would otherwise keep the processor busy between runs.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self._session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no base class.
            raise ModelError(f"ONNX Runtime cannot load the model: {error}. Upgrade Mainshare.") from error

        # The inputs that make a kind of pipe. There are none if the graph must be run for every pipe.
        names = self._session.get_modelmeta().custom_metadata_map.get(BY_THE_METRE, "").split()
        have_one_value_a_pipe = all(INPUT_SHAPES.get(name) == ("pipes",) for name in names)
        self._inputs_of_a_kind = names if have_one_value_a_pipe else []

    def cumulative_hazard(self, state: PipeState, times: Floats) -> Floats:
        """Give the cumulative hazard of each pipe's next break.

        Args:
            state: The pipes as they are now, not yet encoded for this model.
            times: Years from now.

        Returns:
            The hazard, with shape (pipes, times).

        Raises:
            ModelError: If the graph fails, or gives a hazard that is negative or not finite.
        """
        if not self._inputs_of_a_kind:
            return self._run(state, times)
        kind = number_groups(*(_number_values(getattr(state, name)) for name in self._inputs_of_a_kind))
        examples = one_row_per_group(kind)
        one_metre_of_each = replace(state.take(examples), length_m=np.ones(len(examples)))
        hazard_per_metre = self._run(one_metre_of_each, times)
        return hazard_per_metre[kind] * state.length_m[:, None]

    def _run(self, state: PipeState, times: Floats) -> Floats:
        state = encode_for_model(state, self.inputs.materials, self.inputs.covariates)
        hazard = np.empty((len(state), len(times)))
        for rows in batches(len(state), len(times)):
            try:
                (hazard[rows],) = self._session.run([OUTPUT], graph_inputs(state.take(rows), times))
            except Exception as error:
                raise ModelError(f"The model failed to run: {error}. Choose another model.") from error
        if not (np.isfinite(hazard).all() and (hazard >= 0).all()):
            raise ModelError("The model gave a hazard that is negative or not finite. Choose another model.")
        return hazard


def _number_values(values: Floats | Integers) -> Integers:
    """Number the distinct values of a column from 0."""
    numbers, _ = pd.factorize(values)
    return numbers


def batches(row_count: int, column_count: int) -> list[slice]:
    """Cut a table's rows into batches that keep memory small."""
    # However narrow the table, a batch of states has a column for each recent break.
    widest = max(column_count, RECENT_BREAKS)
    rows_a_batch = max(_CELLS_A_BATCH // widest, 1)
    return [slice(start, start + rows_a_batch) for start in range(0, row_count, rows_a_batch)]


def encode_for_model(state: PipeState, materials: Sequence[Material], covariates: Sequence[str]) -> PipeState:
    """Put a state in one model's terms: materials as positions in its list, and its covariates alone.

    A material that the model lacks becomes its nearest kin, or `unknown`. A covariate that the utility lacks is NaN,
    which each model replaces with its typical value.
    """
    position_in_model = np.array([materials.index(material.stand_in(materials)) for material in MATERIALS])
    absent = np.full(len(state), np.nan)
    chosen = {name: state.covariates.get(name, absent) for name in covariates}
    return replace(state, material=position_in_model[state.material], covariates=chosen)


def graph_inputs(state: PipeState, times: Floats) -> dict[str, Any]:
    """Give an encoded state and the times as the contract's named arrays."""
    arrays = {name: getattr(state, name) for name in INPUT_SHAPES if name not in ("covariates", "times")}
    # The empty table gives the right shape to a model that has no covariates.
    arrays["covariates"] = np.column_stack([np.empty((len(state), 0)), *state.covariates.values()])
    arrays["times"] = np.asarray(times, dtype=np.float64)
    return {name: np.ascontiguousarray(values) for name, values in arrays.items()}
