"""Find the blaze angle, depth or other swept value with the highest efficiency, averaged over any other sweep.

python analysis/best_groove.py sweep.h5 grating.profile.blaze --order -1
"""

import argparse

import hpc_grating as hg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("result")
parser.add_argument("key")
parser.add_argument("--order", type=int, default=-1)
parser.add_argument("--polarization", choices=["TE", "TM", "unpolarized"], default="unpolarized")
arguments = parser.parse_args()
key = arguments.key

with hg.open_result(arguments.result) as result:
    if key not in result.wavelength.dims or arguments.order not in result.order:
        parser.exit(2, f"error: the result must sweep {key}, and store order {arguments.order}\n")
    jones = result.reflected_jones.sel(order=arguments.order)
    efficiency = hg.polarimetry(jones, arguments.polarization, average=True).efficiency

# A value with unfinished points is left out, since its mean would be over another band.
merit = efficiency.mean([name for name in efficiency.dims if name != key], skipna=False).dropna(key)
if not merit.size:
    parser.exit(2, f"error: no value of {key} is solved at all its points\n")
best = float(merit.idxmax(key))
print(f"best {key} = {best:g} {merit[key].units}: mean efficiency {float(merit.max()):.6f}")
if best in (float(merit[key].min()), float(merit[key].max())):
    print("That is an end of the solved range: a wider sweep may find a better one.")
