"""The probability that one Beta variable exceeds another by more than a positive amount D.

P(U − V > D) = ∫ f_V(v) · P(U > v + D) dv, over v from 0 to 1 − D. With v = (1 − D)/(1 + e^−y) the
integrand is smooth and vanishes at both ends, so the nodes of `quadrature` serve here too.
"""

import math

from trialbandit.engine.lanes.compiling import subroutine
from trialbandit.engine.lanes.maths import exp, larger, log, log_beta, smaller
from trialbandit.engine.lanes.vector import Vector, any_lane, sqrt, to_real, where
from trialbandit.engine.posterior.quadrature import add_logs, log_distribution, log_shares, node

# A term this far below the largest, in logarithms, no longer adds anything that shows.
_NEGLIGIBLE = 30.0


@subroutine
def log_tail(aU: Vector, bU: Vector, aV: Vector, bV: Vector, D: float) -> tuple[Vector, Vector]:
    """ln P(U − V > D) where the means differ by less than D, and elsewhere ln P(U − V ≤ D).

    Also gives the lanes of the first kind.
    """
    NU, NV, width = aU + bU, aV + bV, to_real(1 - D)
    beyond = aU / NU - aV / NV < D
    beta_U, beta_V, log_width, log_D = (
        log_beta(aU, bU),
        log_beta(aV, bV),
        log(width),
        log(to_real(D)),
    )
    # P(U − V ≤ D) also has all of V that lies above 1 − D.
    _, outside = log_distribution(bV, aV, beta_V, log_D, log_width, to_real(D), width, False)
    peak, total = where(beyond, -math.inf, outside), where(beyond, 0.0, 1.0)

    N = NU + NV + 1
    likeliest = (aV + aU - NU * D) / ((NU + NV) * width)
    likeliest = smaller(larger(likeliest, 0.5 / N), 1 - 0.5 / N)
    centre = log(likeliest / (1 - likeliest))
    spacing, L = smaller(1.5 / sqrt(N), 0.2), log(N) + 3 - log_D
    for direction in (1, -1):
        step, matters, before = min(direction, 0), True, to_real(-math.inf)
        while matters:
            y, log_weight = node(centre + step * spacing, spacing, L)
            log_s, log_rest = log_shares(y)
            v, room = width * exp(log_s), width * exp(log_rest)
            # x = v + D, and 1 − x is the room above it.
            x, log_x, log_room = v + D, log(v + D), log_width + log_rest
            _, log_U = log_distribution(
                where(beyond, bU, aU),
                where(beyond, aU, bU),
                beta_U,
                where(beyond, log_room, log_x),
                where(beyond, log_x, log_room),
                where(beyond, room, x),
                where(beyond, x, room),
                False,
            )
            log_V = aV * (log_width + log_s) + (bV - 1) * log(D + room) - beta_V
            term = log_weight + log_V + log_rest + log_U
            # A term that is still rising may yet matter.
            matters = any_lane((term > peak - _NEGLIGIBLE) | (term > before))
            peak, total = add_logs(peak, total, term)
            step, before = step + direction, term
    return peak + log(total), beyond
