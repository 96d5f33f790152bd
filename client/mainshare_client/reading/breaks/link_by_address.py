"""Finding the mains at each break's address.

Many rows have one text, and many texts mean one address. So each distinct text is parsed once, and the mains of each
distinct address are looked up once.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mainshare_client.reading.breaks.candidate_links import CandidateLinks
from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.addresses import Address, read_address
from mainshare_client.reading.streets.blocks import Blocks
from mainshare_models.history.grouping import join_on_keys, sum_by
from mainshare_schemas.columns import Flags, Floats, Integers, Texts

# Past this many pairs of a break and a pipe, the vaguest addresses are left without pipes.
MOST_CANDIDATE_LINKS = 10_000_000

_MOST_STREETS_LISTED = 3


@dataclass(frozen=True)
class AddressLinks:
    """What the addresses come to. The arrays have one value for every row of the breaks file.

    Attributes:
        candidates: The mains at each break's address.
        address_code: A number that the rows with one address share, or -1 if no street was recognised.
        street: The street that the address was taken to be in, or several joined by "or".
        respelled: Whether the row spells that street otherwise.
    """

    candidates: CandidateLinks
    address_code: Integers
    street: Texts
    respelled: Flags


def link_by_address(addresses: Column, rows: Flags, blocks: Blocks) -> AddressLinks:
    """Give the marked rows the mains of their block, corner or street."""
    text_count = len(addresses.distinct)
    address_code_of_text = np.full(text_count, -1)
    street_of_text = np.full(text_count, "", dtype=object)
    text_is_respelled = np.zeros(text_count, dtype=bool)
    address_codes: dict[Address, int] = {}
    for text_code in np.unique(addresses.codes[rows]).tolist():
        address = read_address(addresses.distinct_texts[text_code], blocks.streets.index)
        if address is None:
            continue
        # An address is the same one however it was spelled.
        key = address._replace(respelled=False)
        address_code_of_text[text_code] = address_codes.setdefault(key, len(address_codes))
        listed_streets = list(address.streets[:_MOST_STREETS_LISTED])
        street_of_text[text_code] = " or ".join(blocks.streets.spelling[listed_streets])
        text_is_respelled[text_code] = address.respelled

    address_code = np.where(rows, address_code_of_text[addresses.codes], -1)
    return AddressLinks(
        candidates=_candidate_links(address_code, list(address_codes), blocks),
        address_code=address_code,
        street=np.where(rows, street_of_text[addresses.codes], ""),
        respelled=rows & text_is_respelled[addresses.codes],
    )


def _candidate_links(address_code: Integers, addresses: list[Address], blocks: Blocks) -> CandidateLinks:
    """Join the breaks to their addresses, those to their blocks, and those to their mains.

    A pipe's fit is the sum, over the address's blocks, of the block's weight times the share of the pipe that lies in
    it, and is at most 1.

    Args:
        address_code: Each break's position in `addresses`, or -1.
        addresses: The distinct addresses.
        blocks: The network's blocks.
    """
    if not addresses:
        return CandidateLinks.empty()
    blocks_by_address: tuple[Integers, ...]
    weights_by_address: tuple[Floats, ...]
    blocks_by_address, weights_by_address = zip(*map(blocks.at_address, addresses), strict=True)
    kept_codes = _addresses_within_limit(address_code, blocks_by_address, blocks)
    if len(kept_codes) == 0:
        return CandidateLinks.empty()

    # These three have a row for each block of each address.
    address = np.repeat(kept_codes, [len(blocks_by_address[code]) for code in kept_codes])
    block = np.concatenate([blocks_by_address[code] for code in kept_codes])
    weight = np.concatenate([weights_by_address[code] for code in kept_codes])

    mains = blocks.mains
    block_row, main_row = join_on_keys(block, mains.block)
    # An address and a pipe are packed into one key, so that a pipe that lies in two of the blocks is one candidate.
    pipe_count = int(mains.pipe.max(initial=0)) + 1
    key_codes, keys = pd.factorize(address[block_row] * pipe_count + mains.pipe[main_row])
    fit_in_block = weight[block_row] * mains.length_share[main_row]
    fit = np.minimum(sum_by(key_codes, fit_in_block, len(keys)), 1)

    address_of_key, pipe_of_key = np.divmod(keys, pipe_count)
    event, key_row = join_on_keys(address_code, address_of_key)
    return CandidateLinks(event, pipe_of_key[key_row], fit[key_row])


def _addresses_within_limit(
    address_code: Integers, blocks_by_address: tuple[Integers, ...], blocks: Blocks
) -> Integers:
    """Give the codes of as many addresses as `MOST_CANDIDATE_LINKS` allows, from those with the fewest mains up."""
    mains_in_block = np.bincount(blocks.mains.block, minlength=len(blocks.lowest_number))
    mains_at_address = np.array([mains_in_block[its_blocks].sum() for its_blocks in blocks_by_address])
    breaks_at_address = np.bincount(address_code[address_code >= 0], minlength=len(blocks_by_address))
    link_count = mains_at_address * breaks_at_address
    fewest_mains_first = np.argsort(mains_at_address, kind="stable")
    links_so_far = np.cumsum(link_count[fewest_mains_first])
    return fewest_mains_first[links_so_far <= MOST_CANDIDATE_LINKS]
