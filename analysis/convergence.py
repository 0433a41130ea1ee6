"""Draw the Monte Carlo mean of a reflected order, with its standard error, against the number of realizations.

python analysis/convergence.py rough-gold.h5 --order 0 -o convergence.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import hpc_grating as hg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("result")
parser.add_argument("--order", type=int, default=0)
parser.add_argument("-o", "--output", default="convergence.png")
arguments = parser.parse_args()

with hg.open_result(arguments.result) as result:
    if arguments.order not in result.order:
        parser.exit(2, f"error: the result stores no order {arguments.order}\n")
    first_point = dict.fromkeys(result.wavelength.dims, 0)
    samples = result.reflected.sel(order=arguments.order).isel(first_point).dropna("realization").load()
if len(samples) < 2:
    parser.exit(2, "error: a standard error needs two solved realizations\n")

counts = np.unique(np.geomspace(2, len(samples), 50).round().astype(int))
figure = Figure(layout="constrained")
axes = figure.subplots()
for polarization in samples.polarization.values:
    values = samples.sel(polarization=polarization).values
    mean = np.array([values[:count].mean() for count in counts])
    error = np.array([values[:count].std(ddof=1) for count in counts]) / np.sqrt(counts)
    axes.plot(counts, mean, label=polarization)
    axes.fill_between(counts, mean - error, mean + error, alpha=0.3)
    print(f"{polarization}: {mean[-1]:.6f} +- {error[-1]:.1e} from {counts[-1]} realizations")
axes.set(xscale="log", xlabel="realizations", ylabel=f"mean efficiency of order {arguments.order}")
axes.legend()
figure.savefig(arguments.output)
