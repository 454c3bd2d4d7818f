"""Sampling a posterior. `infer.py` has the public function, and `sampling.py` runs these steps.

1. `pilot.py` solves points drawn from the priors.
2. `branches.py` chooses the `coordinates.py` in which the posterior has a simple shape.
3. `warmup.py` fits a `mixture.py` of distributions to it, which becomes the proposal.
4. `chains.py` makes the draws by jumps to proposed points, with `nuts.py` if those seldom move.
5. `modes/` searches for modes that the draws lack, and `diagnostics.py` advises the user.

A few words recur. y is the parameters, each mapped to the whole real line (`priors.py`). The ratio
is eta_B/eta_obs. A record is all that is kept of one solved point (`Posterior.at`). The ridge, or
sheet, is the thin region around ratio = 1 that a narrow likelihood leaves.

An interrupted run resumes by replaying its stored solves (`replay.py`). So the order in which these
steps draw random numbers and ask for solves is part of the stored format.
"""
