"""The standard normal distribution."""

from statistics import NormalDist

NORMAL = NormalDist()
# A 95% interval reaches this many standard errors to each side.
Z_95 = NORMAL.inv_cdf(0.975)
