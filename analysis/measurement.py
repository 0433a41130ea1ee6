"""Compare a reflected order with a measurement: two columns, the swept value in the result's unit and the efficiency.

python analysis/measurement.py gold-blazed.h5 measured.txt --order -1 -o measurement.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import hpc_grating as hg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("result")
parser.add_argument("measured")
parser.add_argument("--order", type=int, default=-1)
parser.add_argument("--polarization", choices=["TE", "TM", "unpolarized"], default="TE")
parser.add_argument("-o", "--output", default="measurement.png")
arguments = parser.parse_args()

x, measured = np.loadtxt(arguments.measured, usecols=(0, 1), ndmin=2, unpack=True)
with hg.open_result(arguments.result) as result:
    if len(result.wavelength.dims) != 1 or arguments.order not in result.order:
        parser.exit(2, "error: the result must have one sweep, and store this order\n")
    (key,) = result.wavelength.dims
    jones = result.reflected_jones.sel(order=arguments.order)
    computed = hg.polarimetry(jones, arguments.polarization, average=True).efficiency.sortby(key)

residual = measured - np.interp(x, computed[key], computed, left=np.nan, right=np.nan)
compared = residual[np.isfinite(residual)]
if not len(compared):
    parser.exit(2, "error: no measured value lies within the solved part of the sweep\n")
print(f"{len(compared)} of {len(x)} values: measured - computed has", end=" ")
print(f"mean {compared.mean():.6f} and rms {np.sqrt(np.mean(compared**2)):.6f}")

figure = Figure(layout="constrained")
upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 1])
upper.plot(computed[key], computed, label="computed")
upper.plot(x, measured, "o", label="measured")
upper.set(ylabel=f"efficiency of order {arguments.order}")
upper.legend()
lower.plot(x, residual, "o")
lower.set(xlabel=f"{key} ({computed[key].units})", ylabel="difference")
figure.savefig(arguments.output)
