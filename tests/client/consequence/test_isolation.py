"""What a shut pipe cuts off: by hand, against WNTR's segments, and against removing each segment in NetworkX."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.api import DataError, read
from mainshare_client.consequence import isolation
from mainshare_client.consequence.graph_search import connected_components
from mainshare_client.consequence.segments import StopKind, Stops, isolate
from tests.rigs.tables import counts, written

BY_IDS = """
[network]
valves = { layer = "valves.csv", pipe = "link", node = "node" }
sources = { layer = "sources.csv", node = "node" }
customers.column = "homes"
"""
DRAWN = '[network]\nvalves.layer = "valves.csv"\nsources.layer = "sources.csv"\ncustomers.layer = "homes.csv"'
ENDS = '[pipes]\nlength_unit = "m"\n[pipes.columns]\nfrom_node = "one"\nto_node = "other"\nlength = "length_m"'


def by_removal(links, valves, sources):
    """Give each link's metres and homes, from a graph of links and nodes in which a valve is a marked edge."""
    graph = nx.Graph()
    for link in links.itertuples():
        graph.add_node(("link", link.pipe_id), lost=np.array([link.length_m, link.homes]))
        graph.add_edges_from((("link", link.pipe_id), ("node", end)) for end in (link.one, link.other))
    opened = nx.restricted_view(graph, [], [(("link", link), ("node", node)) for link, node in valves])
    parts = list(nx.connected_components(opened))
    part = {name: number for number, names in enumerate(parts) for name in names}
    own = [sum((graph.nodes[name].get("lost", 0) for name in names), np.zeros(2)) for names in parts]
    between = nx.Graph([(part[a], part[b]) for a, b in graph.edges] + [("supply", part["node", s]) for s in sources])
    between.add_node("supply")
    fed = nx.node_connected_component(between, "supply")
    lost = list(own)
    for number in set(nx.articulation_points(between)) & fed - {"supply"}:
        still = nx.node_connected_component(nx.restricted_view(between, [number], []), "supply")
        lost[number] = sum(own[other] for other in fed - still)
    return np.array([lost[part["link", name]] for name in links["pipe_id"]])


def read_by_ids(links, valves, sources):
    links.assign(material="CI", diameter_mm=150, install_year=1960).to_csv("pipes.csv", index=False)
    pd.DataFrame(valves, columns=["link", "node"]).to_csv("valves.csv", index=False)
    pd.DataFrame({"node": sources, "kind": "source"}).to_csv("sources.csv", index=False)
    return read("pipes.csv", mapping=written("m.toml", ENDS), settings=written("s.toml", BY_IDS))


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "ky4", "ky10"])
def test_segments_are_wntrs_on_its_example_networks(name, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import wntr

        model = wntr.network.WaterNetworkModel(name)
        layer = wntr.network.generate_valve_layer(model, "random", model.num_links // 2, seed=1)
        _, theirs, _ = wntr.metrics.valve_segments(model.to_graph(), layer)
    rows = [
        (n, k.start_node_name, k.end_node_name, max(round(getattr(k, "length", 1), 1), 1)) for n, k in model.links()
    ]
    links = pd.DataFrame(rows, columns=["pipe_id", "one", "other", "length_m"]).assign(homes=lambda t: t.index % 7)
    valves = layer[["link", "node"]].values.tolist()
    sources = model.reservoir_name_list + model.tank_name_list
    found = []
    monkeypatch.setattr(isolation, "isolate", lambda *given: found.append(isolate(*given)) or found[0])
    ours = read_by_ids(links, valves, sources).details.factors
    assert pd.factorize(found[0].segment)[0].tolist() == pd.factorize(theirs[links["pipe_id"]])[0].tolist()
    lost = by_removal(links, valves, sources)
    assert np.column_stack([ours["length_cut_off_m"], ours["customers_cut_off"]]) == pytest.approx(lost, abs=0.06)
    assert (lost[:, 0] > links.groupby(theirs[links["pipe_id"]].values)["length_m"].transform("sum") + 1).any()


@given(st.integers(0, 10**6), st.integers(1, 40), st.floats(0, 1), st.integers(0, 3))
def test_any_network_agrees_with_removing_each_segment(seed, count, valved, fed):
    random = np.random.default_rng(seed)
    one = random.integers(0, count + 1, count)
    ends = np.column_stack([one, (one + random.integers(1, count + 1, count)) % (count + 1)]).ravel()
    links = pd.DataFrame({"pipe_id": range(count), "one": ends[::2], "other": ends[1::2]})
    links = links.assign(length_m=random.uniform(1, 99, count), homes=random.integers(0, 9, count) * 1.0)
    shut = np.flatnonzero(random.random(2 * count) < valved)
    source = random.integers(0, 2 * count, fed)
    every = np.arange(2 * count)
    kinds = ((StopKind.JOINT, every), (StopKind.VALVE, shut), (StopKind.SOURCE, source))
    stops = Stops.in_order([Stops.of(kind, end // 2, end % 2, ends[end]) for kind, end in kinds])
    ours = isolate(stops, links["length_m"].to_numpy(), links["homes"].to_numpy())
    lost = by_removal(links, list(zip(shut // 2, ends[shut], strict=True)), ends[source])
    assert np.column_stack([ours.length_m, ours.customers]) == pytest.approx(lost)


def test_a_long_chain_needs_no_recursion():
    order = np.random.default_rng(0).permutation(50_000)
    assert not connected_components(50_000, order[:-1], order[1:]).any()
    end = np.arange(100_000)
    kinds = ((StopKind.JOINT, end), (StopKind.VALVE, end), (StopKind.SOURCE, end[:1]))
    stops = Stops.in_order([Stops.of(kind, own // 2, own % 2, (own + 1) // 2) for kind, own in kinds])
    assert isolate(stops, np.ones(50_000), np.zeros(50_000)).length_m.tolist() == list(range(50_000, 0, -1))


def drawn(valves, settings=DRAWN, more=""):
    """A main runs 400 m east from the source. A branch leaves its middle, and another pipe only crosses it."""
    lines = {
        "main": "0 0, 400 0",
        "branch": "200 0.005, 200 100.005",
        "tail": "400 0, 450 0",
        "over": "300 -30, 300 30",
    }
    rows = "".join(
        f'{name},CI,{200 - 50 * (name == "branch")},1960,active,"LINESTRING ({line})"\n' for name, line in lines.items()
    )
    written("pipes.csv", f"pipe_id,material,diameter_mm,install_year,status,wkt\n{rows}{more}")
    for name, points in {"valves": valves, "sources": ["-5,0"], "homes": ["50,9", "209,90", "209,80", "440,9"]}.items():
        written(f"{name}.csv", "\n".join(["x,y", *points]))
    utility = read(
        "pipes.csv", mapping=written("m.toml", '[pipes]\nlength_unit = "m"'), settings=written("s.toml", settings)
    )
    return utility, *(values.tolist()[:4] for values in utility.details.factors.values())


def test_a_drawn_network_joins_at_tees_and_is_cut_at_valves_along_a_pipe():
    """The main's first 100 m cut off all 550; the rest cuts off 450, with the branch and the tail."""
    utility, length_m, customers = drawn(["100,0.2", "200,0.005", "400,0", "70,3"])
    assert length_m == [0.25 * 550 + 0.75 * 450, 100, 50, 60]
    assert customers == pytest.approx([0.25 * 4 + 0.75 * 3, 2, 1, 0], abs=0.051)
    assert {"fixture_not_placed", "not_fed"} <= counts(utility.notes).keys()


def test_a_valve_that_is_drawn_on_a_tee_is_the_branchs():
    """The main and its tail are one segment. Were the valve the main's, the branch would share one with half of it."""
    assert drawn(["200,0"], '[network]\nvalves.layer = "valves.csv"')[1] == [450, 100, 450, 60]


def test_without_valves_each_pipe_cuts_off_what_lies_downstream_and_the_user_is_told():
    utility, length_m = drawn([], '[network]\nsources.layer = "sources.csv"')
    assert (length_m, "no_valves" in counts(utility.notes)) == ([550, 100, 50, 60], True)


def test_a_second_way_round_counts_only_while_it_is_in_service():
    loop = 'loop,CI,150,1960,{},"LINESTRING (0 0, 0 -100, 450 -100, 450 0)"\n'
    lengths = [
        drawn([], '[network]\nsources.layer = "sources.csv"', loop.format(s))[1] for s in ("active", "abandoned")
    ]
    assert (lengths[0][0], lengths[1][0]) == (500, 550)


def test_what_cannot_be_placed_is_named_with_its_table():
    with pytest.raises(DataError, match=r"\[network.valves\] in the settings: 1 of the 1 valves .* over 0.5 m"):
        drawn(["70,3"])
    Path("pipes.csv").write_text("pipe_id,material,diameter_mm,length_m,install_year\nA,CI,150,100,1950")
    with pytest.raises(DataError, match="no geometry and no node ids"):
        read("pipes.csv", settings="s.toml")


def test_a_pipe_with_no_line_or_in_two_parts_is_still_given_its_own_length():
    more = 'lost,CI,150,1960,active,\nparts,CI,150,1960,active,"MULTILINESTRING ((450 0, 470 0), (470 0, 470 30))"\n'
    utility, length_m = drawn([], '[network]\nsources.layer = "sources.csv"', more)
    assert length_m[:3] == [600, 100, 100]
    assert utility.details.factors["length_cut_off_m"][4:].tolist() == utility.network.pipes.length_m[4:].tolist()
