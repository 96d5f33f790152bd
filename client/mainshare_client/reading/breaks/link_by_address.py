"""Finding the mains at each break's address."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.claims import Claims
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.addresses import read_address
from mainshare_client.reading.streets.blocks import Blocks
from mainshare_models.history.grouping import pairs, sum_by
from mainshare_schemas.columns import Flags, Floats, Integers, Texts

# Past this many pairs of a break and a pipe, the vaguest addresses are left without pipes.
MOST_CLAIMS = 10_000_000


@dataclass(frozen=True)
class AddressLinks:
    """The claims, and for each row: a number for its address, the street that was taken, and if that was respelled."""

    claims: Claims
    address: Integers
    street: Texts
    respelled: Flags


def link_by_address(addresses: Column, rows: Flags, blocks: Blocks) -> AddressLinks:
    """Give the marked rows the mains of their block, corner or street."""
    wanted = np.unique(addresses.codes[rows]).tolist()
    read = {n: address for n in wanted if (address := read_address(addresses.distinct_texts[n], blocks.named.index))}
    places = dict.fromkeys(address._replace(respelled=False) for address in read.values())
    numbered = {place: number for number, place in enumerate(places)}

    place_of, street = np.full(len(addresses.distinct), -1), np.full(len(addresses.distinct), "", dtype=object)
    respelled = np.zeros(len(street), dtype=bool)
    for n, address in read.items():
        place_of[n], respelled[n] = numbered[address._replace(respelled=False)], address.respelled
        street[n] = " or ".join(blocks.named.spelling[list(address.streets[:3])])
    place = np.where(rows, place_of[addresses.codes], -1)
    claims = _claims(place, [blocks.meant_by(address) for address in places], blocks) if places else Claims.joined()
    return AddressLinks(claims, place, np.where(rows, street[addresses.codes], ""), rows & respelled[addresses.codes])


def _claims(place: Integers, meant: list[tuple[Integers, Floats]], blocks: Blocks) -> Claims:
    mains = blocks.mains
    mains_of_block = np.bincount(mains.block, minlength=len(blocks.low))
    size = np.array([mains_of_block[rows].sum() for rows, _ in meant])
    smallest_first = np.argsort(size, kind="stable")
    times = np.bincount(place[place >= 0], minlength=len(meant))
    kept = smallest_first[np.cumsum((size * times)[smallest_first]) <= MOST_CLAIMS]
    if len(kept) == 0:
        return Claims.joined()
    of_place = np.repeat(kept, [len(meant[n][0]) for n in kept])
    block, weight = (np.concatenate([meant[n][part] for n in kept]) for part in (0, 1))

    row, main = pairs(block, mains.block)
    pipes = int(mains.pipe.max(initial=0)) + 1
    # A pipe that lies in two of the blocks has one claim.
    claim, keys = pd.factorize(of_place[row] * pipes + mains.pipe[main])
    fit = np.minimum(sum_by(claim, weight[row] * mains.part[main], len(keys)), 1)
    event, found = pairs(place, keys // pipes)
    return Claims(event, keys[found] % pipes, fit[found])
