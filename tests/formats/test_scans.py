"""The layouts of scan files."""

import numpy as np
import pytest

from hpc_grating.formats.scans import read_scan
from hpc_grating.model.errors import InputError


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("x in µm,y in nm\n0,1\n0.5,2\n1,3", None),
        ("A title\n\nX [UM];Z [NM]\n1;3\n0,5;2\n0;1", None),
        ("z (nm),x (um)\n1,0\n2,0.5\n3,1", None),
        ("x_um\tz_nm\n0\t1\n0.5\t2\n1\t3", None),
        ("# x unit: um\n# z unit: Å\n0 10\n0.5 20\n1 30", None),
        ("0 1e-9\n5e-7 2e-9\n1e-6 3e-9", "m"),
        ("0 1\n0.5 2\n1 3", ["um", "nm"]),
    ],
)
def test_line_scans(text, unit):
    scan = read_scan(text, "scan.txt", unit)
    assert scan.x == pytest.approx([0, 500, 1000])
    assert scan.z[0] == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [("3 0 - Polygonal type\nPeriod: 1 PSC: 1\n", "a.txt", None), ("", "a.GGP", None), ("", "a.txt", "period")],
)
def test_polygons_divided_by_the_period(header, name, unit):
    scan = read_scan(header + "0 0\n0.6 0.1\n0.5 0.2\n1 0", name, unit)
    assert scan.divided
    assert list(scan.x) == [0, 0.6, 0.5, 1]


def test_a_gwyddion_matrix_with_translated_keys():
    scan = read_scan("# Kanal: Z\n# Breite: 3,0 µm\n# Höhe: 500 nm\n# Einheit: m\n1e-9 2e-9 3e-9\n0 0 0", "a.txt")
    assert (list(scan.x), scan.line_spacing) == ([0, 1000, 2000], 250)
    assert scan.z[0] == pytest.approx([1, 2, 3])


def test_dektak_steps_are_restored():
    rows = "".join(f"{i * 0.15625:.1f},0.5,,\n" for i in range(999))
    scan = read_scan("Scan Parameters\nLength,156.0 um\n\nScan Data\nLateral um,Raw Micrometer,\n" + rows, "a.csv")
    assert np.diff(scan.x) == pytest.approx(156.25, rel=1e-4)
    assert scan.z[0, 0] == 500


@pytest.mark.parametrize(
    ("text", "unit", "reason"),
    [
        ("0 1\n1 2", None, "`unit`"),
        ("833 nm period, 2 um deep\n0 1\n1 2", None, "`unit`"),
        ("0 1\n1 2", "feet", "not a unit"),
        ("x nm, z nm\n0 1\n1 2", "um", "but `unit` says"),
        ("0 1 2\n1 2 3", "nm", "3 columns"),
        ("0 1\n1 oops", "nm", "line 2"),
    ],
)
def test_refusals(text, unit, reason):
    with pytest.raises(InputError, match=reason):
        read_scan(text, "scan.txt", unit)
