"""Columns of numbers in a text file, as people and spreadsheets save them."""

import csv
import re
import reprlib
from dataclasses import dataclass

import numpy as np

from hpc_grating.model.arrays import IntArray, RealArray
from hpc_grating.model.errors import InputError

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_COMMENT = ("#", ";", "%", "!", "//")
# What a row that was meant to hold numbers has in place of one.
_SPOILT = re.compile(r"nan|[+-]?inf(inity)?|n/?a|#\w.*|-*|\W{0,3}[\d.].*", re.IGNORECASE)
# A spreadsheet's error value, which is no comment.
_ERROR_VALUE = re.compile(r"#(N/A|NV|DIV/0!|VALUE!|WERT!|REF!|NUM!|NAME\?)")
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " "})
_FLOAT = str.maketrans({",": ".", "d": "e", "D": "e"})


@dataclass(frozen=True, eq=False)
class Columns:
    """`header` holds the lines above the numbers that are not empty, and `lines` the number of each row's line."""

    header: list[str]
    values: RealArray  # (rows, columns)
    lines: IntArray


def cells(line: str) -> list[str]:
    """A row's cells. Semicolons, tabs and quotes leave a comma to be a decimal sign, as do spaces between numbers."""
    line = line.translate(_PLAIN).partition(" #")[0].strip(" ")
    delimiter = next((mark for mark in ";\t" if mark in line), ",")
    if '"' in line and len(line) < csv.field_size_limit():
        found = next(csv.reader([line], delimiter=" " if '" "' in line else delimiter, skipinitialspace=True))
    elif delimiter == "\t":
        found = line.split() if "." not in line or "," not in line else [cell.strip(",") for cell in line.split()]
    elif delimiter == ";":
        found = line.split(";")
    else:
        found = line.split()
        if "," in line and (
            "." in line or len(found) < 2 or any(w.count(",") > 1 or "," in (w[0], w[-1]) for w in found)
        ):
            found = line.split(",")
    found = [cell.strip().rstrip(",") for cell in found]
    while found and not found[-1]:
        found.pop()
    while found and not found[0]:
        del found[0]
    return found


def _is_numeric(row: list[str]) -> bool:
    return all(map(_NUMBER.fullmatch, row))


def _is_broken(row: list[str], fewest: int) -> bool:
    """Whether a line above the first good row is a row with a fault, rather than a title."""
    words = [cell for cell in row if not _NUMBER.fullmatch(cell)]
    if not max(fewest, len(words) + 1) <= len(row):
        return False
    mistyped = len(words) == 1 and len(row) > 2 and re.search(r"\d[.,]\d", words[0]) is not None
    return mistyped or all(map(_SPOILT.fullmatch, words))


def read_columns(text: str, name: str, *, fewest: int = 2, first_line: int = 1) -> Columns:
    """The table in a file's text, with at least `fewest` columns. A broken row is named by `name` and its line."""
    header: list[str] = []
    rows: list[list[str]] = []
    lines: list[int] = []
    for number, line in enumerate(text.split("\n"), first_line):
        if not line.strip(' \t,;"'):
            continue
        bare = line.lstrip(' \t"')
        comment = bare.startswith(_COMMENT) and not (_NUMBER.match(bare.lstrip(";")) or _ERROR_VALUE.match(bare))
        row = [] if comment else cells(line)
        if len(row) >= fewest and _is_numeric(row) and (not rows or len(row) == len(rows[0])):
            rows.append(row)
            lines.append(number)
        elif not rows and not _is_broken(row, fewest):
            header.append(line.strip())
        elif row:
            wrong = next((cell for cell in row if not _NUMBER.fullmatch(cell)), None)
            reason = f"{reprlib.repr(wrong)} is not a number"
            if wrong is None:
                reason = f"has {len(row)} columns, but line {lines[0]} has {len(rows[0])}"
            raise InputError(f"{name}, line {number}", reason)
    if not rows:
        raise InputError(name, f"holds no rows of at least {fewest} numbers and no text")
    joined = [" ".join(row) for row in rows]
    marks = [next((line for line, row in zip(lines, joined, strict=True) if mark in row), None) for mark in ",."]
    if None not in marks:
        reason = f"has a decimal comma, but line {marks[1]} has a decimal point; remove any thousands separators"
        raise InputError(f"{name}, line {marks[0]}", reason)
    values = np.array(" ".join(joined).translate(_FLOAT).split(), dtype=float).reshape(len(rows), -1)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(f"{name}, line {lines[finite.argmin()]}", "holds a number that is too large")
    return Columns(header, values, np.array(lines))
