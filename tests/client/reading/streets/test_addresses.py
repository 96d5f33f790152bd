"""From what a person typed to a street and a house number."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.reading.raw.sheet import Column
from mainshare_client.reading.streets.addresses import read_address
from mainshare_client.reading.streets.row_streets import RowStreets

STREETS = (
    "WELLESLEY ST W|WELLESLEY ST E|ALBERT AVE|ALBERT CRT|ST MARYS RD|5 ST|10 AVE SW|FRONT ST|MILL RD|PARK ST|"
    "Rue Haute|Rue de la Gare|Avenue du 8 Mai 1945|Hauptstraße|Mühlenweg|Calle Mayor|Via Roma|Rua das Flores|"
    "HIGHWAY 7|OAKHAM LANE|Kerkstraat|Birch Road from Mill to Park"
)
KNOWN = RowStreets.of(Column("street", np.array(STREETS.split("|"), dtype=object)))


def understood(text):
    """Write out what a text was read as. A "~" marks a respelling, and an "x" a cross street."""
    address = read_address(text, KNOWN.index)
    if address is None:
        return None
    streets = [" or ".join(KNOWN.spelling[list(street)]) for street in (address.streets, *address.cross_streets)]
    mark = "~" if address.respelled else ""
    house_number = address.house_number or ""
    return f"{mark}{house_number} {' x '.join(streets)}".strip()


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "125 Wellesley St W": "125 WELLESLEY ST W",
        "125 west wellesley street.": "125 WELLESLEY ST W",
        "125A Wellesley": "125 WELLESLEY ST W or WELLESLEY ST E",
        "Apt 4, 17 Albert Avenue, Oakham ON": "17 ALBERT AVE",
        "in front of 22 Mill Road Oakham": "22 MILL RD",
        "300 block of Front St": "300 FRONT ST",
        "5 Saint Mary's Rd": "5 ST MARYS RD",
        "40 Fifth Street": "40 5 ST",
        "1234 10th Ave S.W.": "1234 10 AVE SW",
        "10 Ave SW": "10 AVE SW",
        "88 Hwy 7": "88 HIGHWAY 7",
        "Mill Rd, 90210": "MILL RD",
        "9 Birch Rd": "9 Birch Road from Mill to Park",
        "Wellesley at Albert": "WELLESLEY ST W or WELLESLEY ST E x ALBERT AVE or ALBERT CRT",
        "cnr Mill Rd & Park St": "MILL RD x PARK ST",
        "Mill Rd between Park St and Albert Ave": "MILL RD x PARK ST x ALBERT AVE",
        "12 rue Haute": "12 Rue Haute",
        "12 bis, r. Gare": "12 Rue de la Gare",
        "3 av du 8 mai 1945": "3 Avenue du 8 Mai 1945",
        "Hauptstr. 5": "5 Hauptstraße",
        "Haupt Strasse 5b": "5 Hauptstraße",
        "Muehlenweg 11 / Hauptstr": "11 Mühlenweg x Hauptstraße",
        "C/ Mayor, 14": "14 Calle Mayor",
        "via Roma n. 7": "7 Via Roma",
        "R. das Flores, 230": "230 Rua das Flores",
        "M\u00c3\u00bchlenweg 3": "3 Mühlenweg",
        "Kerkstr 2": "2 Kerkstraat",
        "125 Welesley St W": "~125 WELLESLEY ST W",
        "8 Albret Ave": "~8 ALBERT AVE",
        "8 Oakham Lanne": "~8 OAKHAM LANE",
        "8 Oakham Drive": "~8 OAKHAM LANE",
        "8 Pork St": None,
        "8 Old Mill Rd": None,
        "8 Quarry Rd, Oakham": None,
        "125": None,
        "11 Ave SW": None,
    }.items(),
)
def test_addresses_as_people_type_them(text, expected):
    assert understood(text) == expected


ADDRESS_WORDS = st.sampled_from([*STREETS.split(), "at", ",", "12", "²", "&"])


@given(st.text(max_size=40) | st.lists(ADDRESS_WORDS, max_size=9).map(" ".join))
def test_any_text_gives_known_streets_or_nothing(text):
    address = read_address(text, KNOWN.index)
    assert address is None or 0 <= min(address.streets) <= max(address.streets) < len(KNOWN.index)
    assert len(RowStreets.of(Column("street", np.array([text], dtype=object))).street) == 1
