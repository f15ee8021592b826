import time

PATIENCE_S = 180


def wait_until(condition, timeout=PATIENCE_S):
    """Return the condition's first true value."""
    give_up = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < give_up, f"still waiting after {timeout} s"
        time.sleep(0.05)
    return value
