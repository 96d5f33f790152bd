"""The length and the customers that are cut off when each pipe is shut off."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mainshare_client.consequence.graph import Isolation, Kind, Stops, isolate
from mainshare_client.reading import Finding, Layer, Mains, Stage, naming_settings_table, open_layer, quoted
from mainshare_client.settings.joins import Fixtures, JoinTables
from mainshare_schemas.columns import Flags, Floats, Integers, Texts
from mainshare_schemas.errors import DataError
from mainshare_schemas.network import NOT_RETIRED
from mainshare_schemas.remedies.actions import Action
from mainshare_schemas.remedies.messages import Remedy

if TYPE_CHECKING:
    from mainshare_client.geometry import Geometries

# Each kind's table, and how far from a pipe its points may lie. A valve that is farther is a hydrant's or a service's.
_KINDS = {Kind.VALVE: ("valves", 0.5), Kind.SOURCE: ("sources", 50.0), Kind.CUSTOMER: ("customers", 100.0)}
_LEAST_SHARE_WARNED = 0.02


@dataclass(frozen=True)
class _Layout:
    """How the mains in service join: by their node ids if they have any, and else as they are drawn."""

    mains: Mains

    @cached_property
    def in_service(self) -> Flags:
        return np.asarray(self.mains.pipes.retire_year == NOT_RETIRED)

    @cached_property
    def node_names(self) -> Texts | None:
        columns = self.mains.file.columns
        if "from_node" not in columns or "to_node" not in columns:
            return None
        names = np.column_stack([columns[end].known_texts[self.mains.used] for end in ("from_node", "to_node")])
        return np.where(self.in_service[:, None], names, "")

    @cached_property
    def drawn(self) -> "Geometries":
        lines = self.mains.lines
        from mainshare_client.consequence.drawn import as_lines

        return as_lines(lines, self.in_service)

    def at_both_ends(self, kind: Kind, value: Integers | float = 0) -> Stops:
        count = len(self.in_service)
        return Stops.of(kind, np.repeat(np.arange(count), 2), np.tile([0.0, 1.0], count), value)

    def joints(self) -> Stops:
        if self.node_names is not None:
            names = self.node_names.ravel()
            return self.at_both_ends(Kind.JOINT, np.where(names == "", ~np.arange(len(names)), pd.factorize(names)[0]))
        if self.mains.details.lines is None:
            raise DataError(
                f"{self.mains.file.name} has no geometry and no node ids, so nothing says which pipes join. Export it "
                "as a GIS file, or with each pipe's two nodes."
            )
        from mainshare_client.consequence.drawn import drawn_joints

        return drawn_joints(self.drawn)

    def by_ids(self, fixtures: Fixtures, layer: Layer) -> tuple[Integers, Floats]:
        """Place rows at the end of a pipe, at a node on its smallest pipe, or in the middle of a pipe."""
        pipes = self.mains.pipes
        keys = {"pipe": np.repeat(np.where(self.in_service, pipes.pipe_id, ""), 2)}
        if fixtures.node:
            if self.node_names is None:
                raise DataError("the pipes have no node ids.", remedy=Remedy(Action.NAME_NODE_COLUMNS))
            keys["node"] = self.node_names.ravel()
        rows = pd.DataFrame({name: layer.column(h).known_texts for name in keys if (h := getattr(fixtures, name))})
        ends = pd.DataFrame(keys)[list(rows)].iloc[np.argsort(np.repeat(pipes.diameter_mm, 2), kind="stable")]
        ends = ends[(ends != "").all(axis=1)].drop_duplicates().reset_index()
        end = rows.merge(ends, how="left")["index"].fillna(-2).to_numpy(np.int64)
        return end // 2, end % 2 * 1.0 if fixtures.node else np.full(len(end), 0.5)


def read_isolation(settings: JoinTables, mains: Mains) -> Stage[Isolation]:
    """Work it out for the mains in service. Without valves, every pipe is taken to have one at each end."""
    layout, network, length_m = _Layout(mains), settings.network, mains.pipes.length_m
    with naming_settings_table("network"):
        stops = [layout.joints(), *([] if network.valves else [layout.at_both_ends(Kind.VALVE)])]
    customers: Floats = np.zeros(len(length_m))
    for kind, (table, within_m) in _KINDS.items():
        fixtures: Fixtures | None = getattr(network, table)
        with naming_settings_table(f"network.{table}"):
            if fixtures and fixtures.layer:
                layer = yield from open_layer(fixtures, settings.folder)
                stops.append((yield from _stops(kind, fixtures, layer, layout, within_m)))
            elif fixtures and fixtures.column:
                customers = _counts(mains.numbers(fixtures.column), fixtures.column)
    isolation = isolate(Stops.in_order(stops), length_m, customers)
    yield from _doubts(settings, isolation, length_m * layout.in_service)
    return isolation


def _stops(kind: Kind, fixtures: Fixtures, layer: Layer, layout: _Layout, usual_m: float) -> Stage[Stops]:
    if fixtures.node or fixtures.pipe:
        (pipe, share), problem = layout.by_ids(fixtures, layer), "name no main in service"
    else:
        geometry = yield from layer.geometry(layout.mains)
        from mainshare_client.consequence.drawn import place_on_pipes

        within_m = usual_m if fixtures.within_m is None else fixtures.within_m
        pipe, share = place_on_pipes(geometry, layout.drawn, layout.mains.pipes.diameter_mm, within_m)
        problem = f"lie over {within_m:g} m from every main in service"
    placed, words = (
        pipe >= 0,
        f"{np.count_nonzero(pipe < 0):,} of the {len(pipe):,} {_KINDS[kind][0]} in {layer.file.name}",
    )
    if not placed.any():
        raise DataError(f"{words} {problem}. Check the layer, and its within_m or its ids.")
    if not placed.all():
        yield Finding("fixture_not_placed", "layers", f"{words} {problem}, and are left out.")
    counts: Floats = np.ones(len(pipe))
    if fixtures.column:
        counts = _counts((yield from layer.numbers(fixtures.column)), fixtures.column)
    return Stops.of(kind, pipe[placed], share[placed], counts[placed])


def _counts(values: Floats, header: str) -> Floats:
    if not (values > 0).any():
        raise DataError(f"{quoted(header)} holds no count above 0. Name another column.")
    return np.where(values > 0, values, 0)


def _doubts(settings: JoinTables, isolation: Isolation, length_m: Floats) -> Stage[None]:
    network, whole = settings.network, max(length_m.sum(), 1e-9)
    if not network.valves:
        message = "There are no valves, so each pipe is taken to have one at each end, which cuts off too little."
        yield Finding("no_valves", "layers", message)
    elif (largest := np.bincount(isolation.segment, length_m).max() / whole) > 0.5:
        yield Finding("few_valves", "layers", f"{largest:.0%} of the length has no valve between its pipes.")
    if network.sources and (dry := length_m[~isolation.fed].sum() / whole) > _LEAST_SHARE_WARNED:
        message = f"{dry:.0%} of the length is joined to no source, so nothing counts as downstream there."
        yield Finding("not_fed", "layers", message)
