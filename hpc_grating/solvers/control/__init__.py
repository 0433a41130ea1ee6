"""Error control, which all methods share, and the automatic choice among them.

levels        what a method gives: its ever finer discretisations, their costs and their solves
driver        the one loop that solves level after level
estimate      from the evidence of those solves to an error
convergence   the constants of that estimate, for each kind of discretisation
verdict       the solve that is reported, and the advice if it misses
auto          the choice of a method, with `contender` and `calibration`
"""
