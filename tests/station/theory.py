"""Mean flow times that queueing theory gives, for Poisson arrivals of one-tote orders."""

import math

import numpy as np


def one_picker_flow_s(mean_s, scv, load):
    """Pollaczek and Khinchine."""
    return mean_s * (1 + (1 + scv) / 2 * load / (1 - load))


def erlang_flow_s(mean_s, pickers, load):
    """Erlang's delay formula, for exponential times."""
    work = pickers * load
    all_busy = work**pickers / math.factorial(pickers) / (1 - load)
    waits = all_busy / (all_busy + sum(work**busy / math.factorial(busy) for busy in range(pickers)))
    return mean_s * (1 + waits / (pickers - work))


def full_buffer_flow_s(mean_s, buffer_totes, load):
    """M/M/1/K, by Little's law."""
    present = np.arange(buffer_totes + 2)
    chances = load**present / np.sum(load**present)
    return mean_s * float(chances @ present) / (1 - chances[0])
