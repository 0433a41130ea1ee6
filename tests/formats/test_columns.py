"""Columns of numbers, as people and spreadsheets save them."""

import pytest

from hpc_grating.formats.columns import read_columns
from hpc_grating.model.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2\n3 4e-1",
        "x,y\n1.5, -2\n\n3,0.4,\n",
        "Run 7\nx;y\n1,5;-2\n;\n3;0,4\n",
        "1,5\t−2\n3\t0,4\n",
        "1,5 -2\n3 0,4\n",
        '"x","y"\n"1,5","-2"\n"3","0,4"\n',
        "# a comment\n1.5 -2 # another\n% a third\n3 4D-1\n",
    ],
)
def test_spellings_give_one_table(text):
    assert read_columns(text, "a").values.tolist() == [[1.5, -2], [3, 0.4]]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("x,y\nNaN,1\n2,3\n", 2),
        ("x,y\n~1,1\n2,3\n", 2),
        ("x,y\n#N/A,1\n2,3\n", 2),
        ("1,2\n#DIV/0!,1\n2,3\n", 2),
        ("x,y,z\nabout 0.4,1.5,2\n2,3,4\n", 2),
        ("x y\n1 inf\n2 3\n", 2),
        ("1 2\n\n3 4 5\n", 3),
        ("1 2\n3 1e999\n", 2),
        ("1.5;2\n3,5;4\n", 2),
    ],
)
def test_a_broken_row_is_named(text, line):
    with pytest.raises(InputError, match=f"a, line {line}:"):
        read_columns(text, "a")
