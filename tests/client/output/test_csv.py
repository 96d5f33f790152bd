import csv
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from mainshare_client.output.csv_text import write_csv

TEXTS = st.text('ab ,"\né', max_size=5).filter(lambda text: not text.startswith("\n"))
ROWS = st.tuples(
    st.none() | TEXTS,
    st.floats().map(lambda value: value + 0.0),
    st.integers(-9, 2**60),
    st.none() | st.integers(0, 9),
    st.booleans(),
)


@given(st.lists(ROWS, max_size=8), st.sampled_from([1, 400]))
def test_the_bytes_are_those_of_pandas(rows, copies):
    columns = np.array(rows * copies, dtype=object).reshape(-1, 5).T
    dtypes = {"text, quoted": "str", "real": float, "whole": np.int64, "some": "Int64", "flag": bool}
    table = pd.DataFrame(
        {name: pd.Series(cells, dtype=dtype) for (name, dtype), cells in zip(dtypes.items(), columns, strict=True)}
    )
    write_csv(table, Path("out.csv"))
    assert Path("out.csv").read_bytes().decode("utf-8-sig") == table.to_csv(index=False, lineterminator="\n")


def test_one_formula_among_many_ids_is_made_text_and_a_return_stays_in_its_cell():
    ids = [*(f"P-{n}" for n in range(1500)), "=1+1", "-12", "a\rb"]
    write_csv(pd.DataFrame({"id": ids, "n": 1}), Path("out.csv"))
    with Path("out.csv").open(newline="") as file:
        assert [row[0] for row in csv.reader(file)][-4:] == ["P-1499", "'=1+1", "-12", "a\rb"]
