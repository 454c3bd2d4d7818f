"""The search for modes of the posterior that the chains have missed.

All chains share one proposal, so their agreement cannot reveal a mode that the proposal lacks.
Once they have run, `Search.check` in `search.py` looks for one:

1. `landscape.py` turns the posterior into a height to climb: its log density in coordinates u of
   about unit width, with the likelihood of eta_B widened so that a thin ridge has slopes.
2. `visited.py` fits a density to the draws, and finds the posterior's integral over where they
   are. A point's surprise is the log of the posterior over that density.
3. `search.py` picks starts: points of the pilot that lie on hills of their own, the points with
   most surprise, and the summits of any likelihood term that needs no solve (`cheap_terms.py`).
4. `ascent.py` climbs from all starts at once, and keeps the summits that a dip parts.
5. `mode.py` fits an ellipsoid about each summit, and weighs it by importance sampling.
6. `visited.py` compares that weight with the share of the draws in the ellipsoid. Any weight that
   they lack, beyond the statistical error, is a `Shortfall`.

If there is one, `territories.py` runs the warm-up again with a part of the proposal for each mode,
and the chains and the search are repeated.
"""
