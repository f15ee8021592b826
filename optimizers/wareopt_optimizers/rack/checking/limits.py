"""The limits on pallets, however they are given, and the hints that go with them."""

MAX_HISTORY_PALLETS = 5_000_000
LEAST_HEIGHT_M = 0.001
MAX_HEIGHT_M = 20
MAX_WEIGHT_KG = 100_000
MAX_TIME_S = 1e11

IN_METRES = "lengths are in metres"
IN_KILOGRAMS = "weights are in kilograms"
IN_SECONDS = "times are in seconds"
