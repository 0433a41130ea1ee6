"""Draw the efficiency of some reflected orders along a sweep.

python analysis/spectrum.py gold-blazed.h5 --orders -1 -2 -o spectrum.png
"""

import argparse

from matplotlib.figure import Figure

import hpc_grating as hg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("result")
parser.add_argument("--orders", type=int, nargs="+", default=[-1])
parser.add_argument("-o", "--output", default="spectrum.png")
arguments = parser.parse_args()

with hg.open_result(arguments.result) as result:
    if not result.wavelength.dims or not set(arguments.orders) <= set(result.order.values):
        parser.exit(2, "error: the result must have a sweep, and store these orders\n")
    *others, key = result.wavelength.dims  # along the last sweep, at the first value of any other
    efficiency = result.reflected.sel(order=arguments.orders).isel(dict.fromkeys(others, 0)).mean("realization")
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for order in arguments.orders:
        for polarization in result.polarization.values:
            curve = efficiency.sel(order=order, polarization=polarization)
            axes.plot(curve[key], curve, label=f"order {order}, {polarization}")
            print(f"order {order}, {polarization}: at most {float(curve.max()):.6f}")
    axes.set(xlabel=f"{key} ({result[key].units})", ylabel="efficiency")
    axes.legend()
    figure.savefig(arguments.output)
