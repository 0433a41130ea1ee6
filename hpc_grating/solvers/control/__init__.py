"""Error control, which all methods share, and the automatic choice among them.

    levels        what a method gives: its ever finer discretisations, their costs and their solves
    driver        the one loop that solves level after level
    trial         the evidence of one level
    estimate      from that evidence to an error
    convergence   the constants of the estimate, for each kind of discretisation
    verdict       which solve is reported
    misses        why it misses the tolerance, and what to try
    auto          the choice of a method, with `contender` and `calibration`

The panels choose each mesh from the last solve, so they keep a loop of their own, and join at `estimate` and `verdict`.
"""
