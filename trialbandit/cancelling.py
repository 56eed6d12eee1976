"""A flag by which one thread cancels the simulation that another is running."""

import numpy as np


class Cancelled(Exception):
    """The simulation was cancelled, and has no result."""


class Cancellation:
    def __init__(self) -> None:
        # An array, so that compiled code can read it between patients.
        self.flag = np.zeros(1, np.uint8)

    def request(self) -> None:
        self.flag[0] = 1

    def check(self) -> None:
        if self.flag[0]:
            raise Cancelled
