"""Placing the joints, valves, sources and customers on the mains, to find what shutting off each pipe cuts off."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from mainshare_client.consequence.segments import Isolation, StopKind, Stops, isolate
from mainshare_client.reading import Finding, Layer, Mains, Stage, naming_settings_table, open_layer, quoted
from mainshare_client.settings.joins import Fixtures, JoinTables, NetworkLayers
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import NOT_RETIRED
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_client.geometry import Geometries


class _FixtureKind(NamedTuple):
    """One table under [network] in the settings, and how far from a pipe its points may lie by default."""

    table: str
    stop_kind: StopKind
    default_within_m: float


_FIXTURE_KINDS = (
    # A valve that is farther from a main than this is a hydrant's or a service's.
    _FixtureKind("valves", StopKind.VALVE, 0.5),
    _FixtureKind("sources", StopKind.SOURCE, 50.0),
    _FixtureKind("customers", StopKind.CUSTOMER, 100.0),
)

# Beyond these shares of the length, the layers are probably incomplete.
_MOST_SHARE_IN_ONE_SEGMENT = 0.5
_MOST_SHARE_NOT_FED = 0.02


@dataclass(frozen=True)
class _Layout:
    """How the mains in service join: by their node ids if they have any, and otherwise as they are drawn."""

    mains: Mains

    @cached_property
    def in_service(self) -> Flags:
        return np.asarray(self.mains.pipes.retire_year == NOT_RETIRED)

    @cached_property
    def node_of_end(self) -> Texts | None:
        """The node id at each pipe's start and end in turn, or "" where it has none or is retired."""
        columns = self.mains.file.columns
        if "from_node" not in columns or "to_node" not in columns:
            return None
        node_ids = np.column_stack([columns[end].known_texts[self.mains.used] for end in ("from_node", "to_node")])
        return np.where(self.in_service[:, None], node_ids, "").ravel()

    @cached_property
    def lines(self) -> "Geometries":
        # This comes before the import, since a file with no geometry gets its own error even without the `gis` extra.
        all_lines = self.mains.lines
        from mainshare_client.consequence.drawn_network import usable_lines

        return usable_lines(all_lines, self.in_service)

    def joints(self) -> Stops:
        if self.node_of_end is not None:
            node_number, _ = pd.factorize(self.node_of_end)
            # An end with no node joins nothing, so each gets a negative number of its own.
            lone_number = -1 - np.arange(len(node_number))
            joint = np.where(self.node_of_end == "", lone_number, node_number)
            return Stops.at_both_ends(StopKind.JOINT, len(self.in_service), joint)
        if self.mains.details.lines is None:
            raise DataError(
                f"{self.mains.file.name} has no geometry and no node ids, so nothing says which pipes join. Export it "
                "as a GIS file, or with each pipe's two nodes."
            )
        from mainshare_client.consequence.drawn_network import drawn_joints

        return drawn_joints(self.lines)

    def place_by_ids(self, fixtures: Fixtures, layer: Layer) -> tuple[Integers, Floats]:
        """Give each row's pipe, or -1 if its ids name none, and its position along that pipe.

        A row with a pipe and a node is at that end of the pipe, one with only a node is on the smallest pipe there, and
        one with only a pipe is in the middle of it.
        """
        pipes = self.mains.pipes
        ids_of_rows = {}
        ids_of_ends = {}
        if fixtures.pipe:
            ids_of_rows["pipe"] = layer.column(fixtures.pipe).known_texts
            ids_of_ends["pipe"] = np.repeat(np.where(self.in_service, pipes.pipe_id, ""), 2)
        if fixtures.node:
            if self.node_of_end is None:
                raise DataError("the pipes have no node ids.", remedy=Remedy(Action.NAME_NODE_COLUMNS))
            ids_of_rows["node"] = layer.column(fixtures.node).known_texts
            ids_of_ends["node"] = self.node_of_end

        # Of the ends that have the same ids, only that of the smallest pipe is kept.
        smallest_first = np.argsort(np.repeat(pipes.diameter_mm, 2), kind="stable")
        ends = pd.DataFrame(ids_of_ends).iloc[smallest_first]
        ends = ends[(ends != "").all(axis=1)].drop_duplicates().reset_index(names="end")
        matched_end = pd.DataFrame(ids_of_rows).merge(ends, how="left")["end"]

        # Pipe n has the ends 2n and 2n + 1, so an end of -2 gives the pipe -1.
        pipe, which_end = np.divmod(matched_end.fillna(-2).to_numpy(np.int64), 2)
        position = which_end.astype(np.float64) if fixtures.node else np.full(len(pipe), 0.5)
        return pipe, position


def find_isolation(settings: JoinTables, mains: Mains) -> Stage[Isolation]:
    """Find what each main in service cuts off. Without a layer of valves, each is taken to have one at both ends."""
    layout = _Layout(mains)
    length_m = mains.pipes.length_m
    with naming_settings_table("network"):
        stops = [layout.joints()]
    if not settings.network.valves:
        stops.append(Stops.at_both_ends(StopKind.VALVE, len(length_m)))

    customers_along_pipe: Floats = np.zeros(len(length_m))
    for kind in _FIXTURE_KINDS:
        fixtures: Fixtures | None = getattr(settings.network, kind.table)
        with naming_settings_table(f"network.{kind.table}"):
            if fixtures and fixtures.layer:
                layer = yield from open_layer(fixtures, settings.folder)
                placed = yield from _place_fixtures(kind, fixtures, layer, layout)
                stops.append(placed)
            elif fixtures and fixtures.column:
                customers_along_pipe = _as_counts(mains.numbers(fixtures.column), fixtures.column)

    isolation = isolate(Stops.in_order(stops), length_m, customers_along_pipe)
    yield from _warn_of_incomplete_layers(settings.network, isolation, length_m * layout.in_service)
    return isolation


def _place_fixtures(kind: _FixtureKind, fixtures: Fixtures, layer: Layer, layout: _Layout) -> Stage[Stops]:
    """Give a stop for each row of a layer that can be placed on a main, and report the rest."""
    if fixtures.node or fixtures.pipe:
        pipe, position = layout.place_by_ids(fixtures, layer)
        problem = "name no main in service"
    else:
        geometry = yield from layer.geometry(layout.mains)
        from mainshare_client.consequence.drawn_network import place_on_pipes

        within_m = kind.default_within_m if fixtures.within_m is None else fixtures.within_m
        pipe, position = place_on_pipes(geometry, layout.lines, layout.mains.pipes.diameter_mm, within_m)
        problem = f"lie over {within_m:g} m from every main in service"

    is_placed = pipe >= 0
    not_placed = f"{np.count_nonzero(~is_placed):,} of the {len(pipe):,} {kind.table} in {layer.file.name}"
    if not is_placed.any():
        raise DataError(f"{not_placed} {problem}. Check the layer, and its within_m or its ids.")
    if not is_placed.all():
        yield Finding("fixture_not_placed", "layers", f"{not_placed} {problem}, and are left out.")

    counts: Floats = np.ones(len(pipe))
    if fixtures.column:
        numbers = yield from layer.numbers(fixtures.column)
        counts = _as_counts(numbers, fixtures.column)
    return Stops.of(kind.stop_kind, pipe[is_placed], position[is_placed], counts[is_placed])


def _as_counts(numbers: Floats, header: str) -> Floats:
    """Give a column of customers, in which a blank or negative number counts as none."""
    if not (numbers > 0).any():
        raise DataError(f"{quoted(header)} holds no count above 0. Name another column.")
    return np.where(numbers > 0, numbers, 0)


def _warn_of_incomplete_layers(layers: NetworkLayers, isolation: Isolation, length_m: Floats) -> Stage[None]:
    total_m = max(length_m.sum(), 1e-9)
    share_in_largest_segment = np.bincount(isolation.segment, length_m).max() / total_m
    share_not_fed = length_m[~isolation.fed].sum() / total_m
    if not layers.valves:
        message = "There are no valves, so each pipe is taken to have one at each end, which cuts off too little."
        yield Finding("no_valves", "layers", message)
    elif share_in_largest_segment > _MOST_SHARE_IN_ONE_SEGMENT:
        message = f"{share_in_largest_segment:.0%} of the length has no valve between its pipes."
        yield Finding("few_valves", "layers", message)
    if layers.sources and share_not_fed > _MOST_SHARE_NOT_FED:
        message = f"{share_not_fed:.0%} of the length is joined to no source, so nothing counts as downstream there."
        yield Finding("not_fed", "layers", message)
