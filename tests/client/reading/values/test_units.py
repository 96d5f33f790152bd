import pytest

from mainshare_client.api import read
from mainshare_schemas.errors import DataError
from tests.rigs.tables import frame, warnings_in, written


def diameters(cells, header="diam", **columns):
    utility = read(frame(len(cells), diameter_mm=None, **{header: cells}, **columns))
    return utility.network.pipes.diameter_mm.tolist(), warnings_in(utility.notes)


def test_bores_are_millimetres_and_leave_the_lengths_in_metres():
    bores = [42.6, 42.6, 42.6, 55.4, 66.0, 79.2]
    utility = read(
        frame(6, material=["PE"], install_year=[1995, 2011], diameter_mm=None, length_m=None, diam=bores, length=[200])
    )
    assert (utility.network.pipes.diameter_mm.tolist(), utility.network.pipes.length_m[0]) == (bores, 200)
    assert utility.notes.findings == []


def test_sizes_that_no_concrete_pipe_has_in_millimetres_are_centimetres_with_a_warning():
    read_as, warned = diameters([25, 35, 50, 35, 45, 70], material=["concrete"])
    assert read_as == [250, 350, 500, 350, 450, 700]
    assert "set diameter_unit under [pipes]" in warned["close_call"]


def test_sizes_that_are_as_likely_in_two_units_are_a_question():
    sizes = [8, 10, 10, 15, 15, 20, 12, 12]
    with pytest.raises(DataError, match=r'"diam" could be in (inches|centimetres).*Set diameter_unit under \[pipes\]'):
        diameters(sizes)
    mapping = written("m.toml", '[pipes]\ndiameter_unit = "cm"')
    assert read(frame(8, diameter_mm=sizes), mapping=mapping).network.pipes.diameter_mm[0] == 80


def test_a_header_that_the_values_overrule_is_a_warning():
    assert "although its header says mm" in diameters([6, 8, 12, 6], "DIAM_MM")[1]["close_call"]


def test_a_prime_is_inches_in_a_diameter_and_feet_in_a_length():
    pipes = frame(
        4, material=["ST"], diameter_mm=None, length_m=None, size=["1/2'", "7/4'", "3'", "90 mm"], length=["100'"]
    )
    read_as = read(pipes).network.pipes
    assert (read_as.diameter_mm.tolist(), read_as.length_m[0]) == ([12.7, 44.5, 76.2, 90], pytest.approx(30.48))


def test_a_size_is_found_beside_its_wall_or_its_material_and_999_is_none():
    assert diameters(["110x6.6", "DN 150 PN16", "200 DI", "160/141", "999", "160"])[0] == [110, 150, 200, 160, 160, 160]


@pytest.mark.parametrize(("header", "warned"), [("MI_LENGTH", True), ("FT_LEN", True), ("M_LENGTH", False)])
def test_a_headers_prefix_is_no_unit(header, warned):
    utility = read(frame(length_m=None, **{header: [1.5, 1.0, 1.75, 40]}))
    assert (utility.network.pipes.length_m[0], "length_unit_assumed" in warnings_in(utility.notes)) == (1.5, warned)


def test_another_column_of_the_same_lengths_shows_the_unit():
    utility = read(frame(length_m=None, LENGTH=[328.08, 164.04], Shape_Length=[100, 50]))
    assert (utility.network.pipes.length_m[0], utility.notes.findings) == (pytest.approx(100, abs=0.01), [])


def test_with_no_diameter_to_go_by_the_unit_of_length_is_a_warning():
    assert "length_unit_assumed" in warnings_in(read(frame(diameter_mm=None, length_m=None, length=[80, 95])).notes)


@pytest.mark.parametrize("sizes", [[20.4, 26.2, 32.6], [20, 25, 32]])
def test_a_network_of_thin_pipes_is_not_one_of_huge_ones(sizes):
    assert diameters(sizes, material=["PE"], install_year=[1995, 2011])[0] == sizes


def test_the_material_settles_a_size_that_could_be_thin_or_huge():
    assert diameters([48, 60], material=["PVC"], install_year=[1995, 2011])[0] == [48, 60]
    assert diameters([48, 60], material=["CI"], install_year=[1925, 1931], length_m=None, length_ft=[300])[0] == [
        1219.2,
        1524,
    ]
    assert diameters([80, 80], material=["concrete"])[0] == [800, 800]
    assert diameters([80, 80], material=["steel"])[0] == [80, 80]
