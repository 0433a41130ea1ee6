"""Compare the rigorous coherent reflectance of a bare rough mirror with Debye-Waller and Névot-Croce.

python analysis/roughness.py rough-gold.h5 --rms 1 -o roughness.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import hpc_grating as hg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("result", help="of a non-magnetic mirror without layers, in TE among its polarisations")
parser.add_argument("--rms", type=float, required=True, help="the roughness in nm")
parser.add_argument("-o", "--output", default="roughness.png")
arguments = parser.parse_args()

with hg.open_result(arguments.result) as result:
    if list(result.material.values) != ["cover", "substrate"] or "TE" not in result.polarization:
        parser.exit(2, "error: the result must be of a bare mirror, in TE\n")
    cover, substrate = (result.eps.sel(material=name).values.ravel() for name in ("cover", "substrate"))
    k0 = 2 * np.pi / result.wavelength.values.ravel()
    cosine = (np.cos(np.radians(result.theta)) * np.cos(np.radians(result.phi))).values.ravel()
    te = list(result.polarization.values).index("TE")
    swept = result.wavelength.dims
    x = result[swept[0]].values if len(swept) == 1 else np.arange(len(k0))
    label = f"{swept[0]} ({result[swept[0]].units})" if len(swept) == 1 else "point"

above, below = k0 * np.sqrt(cover) * cosine, k0 * np.sqrt(substrate - cover * (1 - cosine**2))
with np.errstate(invalid="ignore"):  # unfinished points are NaN
    fresnel = (above - below) / (above + below)
approximations = {
    "Fresnel": abs(fresnel) ** 2,
    "Debye-Waller": abs(fresnel * np.exp(-2 * above**2 * arguments.rms**2)) ** 2,
    "Nevot-Croce": abs(fresnel * np.exp(-2 * above * below * arguments.rms**2)) ** 2,
}
rigorous, error = np.zeros((2, len(x)))
for point in range(len(x)):
    reflected = hg.read_statistics(arguments.result, point).reflected
    rigorous[point], error[point] = (values[te, reflected.orders == 0].sum() for values in reflected.coherent)
    cells = [f"{name} {values[point]:.6f}" for name, values in approximations.items()]
    print(f"{x[point]:g}: rigorous {rigorous[point]:.6f} +- {error[point]:.1e},", ", ".join(cells))

figure = Figure(layout="constrained")
axes = figure.subplots()
axes.errorbar(x, rigorous, error, fmt="ko", label="rigorous")
for name, values in approximations.items():
    axes.plot(x, values, ".-", label=name)
axes.set(xlabel=label, ylabel="coherent reflectance, TE")
axes.legend()
figure.savefig(arguments.output)
