"""A flag by which one thread stops the simulation that another is running."""

import numpy as np


class Stopped(Exception):
    """The simulation was told to stop, and has no result."""


class Stop:
    def __init__(self) -> None:
        # An array, so that compiled code can read it between patients.
        self.flag = np.zeros(1, np.uint8)

    def request(self) -> None:
        self.flag[0] = 1

    def check(self) -> None:
        if self.flag[0]:
            raise Stopped
