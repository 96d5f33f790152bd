"""Runs of main: the pipes that an engineer thinks of as one, however a GIS has cut them."""

import numpy as np
import pandas as pd

from mainshare_client.consequence.graph_search import connected_components
from mainshare_client.reading import Details
from mainshare_models.history.grouping import number_groups
from mainshare_schemas.columns import Flags, Integers, Texts


def number_runs(details: Details) -> Integers:
    """Give each pipe the number of its run, from 0. The details must be those of the pipes in service.

    Where the pipes have geometry or node ids, a run goes from one junction, valve or change of street to the next.
    Otherwise it is a block of a street, and a pipe that has no block is a run by itself.
    """
    if details.nodes is not None:
        return _runs_between_junctions(details, details.nodes)
    return with_loners(number_blocks(details))


def number_blocks(details: Details) -> Integers:
    """Give each pipe's block of street, or -1: its row of the streets file, or else its number of a road segment."""
    if details.block is not None:
        return details.block
    if details.street is None:
        return np.full(len(details.assumed), -1)
    label_of_pipe, labels = pd.factorize(details.street)
    is_segment_number = np.array([label != "" and not any(map(str.isalpha, label)) for label in labels])
    return np.where(is_segment_number[label_of_pipe], label_of_pipe, -1)


def number_names(names: Texts) -> Integers:
    """Give each distinct name a number, and a blank -1."""
    return np.where(names == "", -1, pd.factorize(names)[0])


def with_loners(group: Integers) -> Integers:
    """Number some groups without a gap, and give each row that has the group -1 a group of its own."""
    unused_numbers = group.max(initial=0) + 1 + np.arange(len(group))
    return number_groups(np.where(group >= 0, group, unused_numbers))


def _runs_between_junctions(details: Details, nodes: Integers) -> Integers:
    """Chain the pipes together at each node where exactly two of them meet, and nothing else ends the run."""
    node_of_end = nodes.ravel()
    # Shifted by one, since an unknown end is -1.
    ends_at_node = np.bincount(node_of_end + 1)[node_of_end + 1]
    plain_ends = np.flatnonzero((ends_at_node == 2) & (node_of_end >= 0))
    # Sorted by node, the two ends that meet stand side by side. Pipe n has the ends 2n and 2n + 1.
    plain_ends = plain_ends[np.argsort(node_of_end[plain_ends], kind="stable")]
    one_pipe = plain_ends[0::2] // 2
    other_pipe = plain_ends[1::2] // 2

    goes_on: Flags = np.ones(len(one_pipe), dtype=bool)
    for label in (details.valve_segment, details.street_name):
        if label is not None:
            goes_on &= label[one_pipe] == label[other_pipe]
    return connected_components(len(nodes), one_pipe[goes_on], other_pipe[goes_on])
