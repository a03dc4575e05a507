"""How long one calibration takes with the defaults. Run: python -m benchmarks.speed"""

from itertools import permutations
from timeit import repeat

import numpy as np

from calibration import calibrate_baseline


def milliseconds(pillars: int, rounds: int, blunders: int) -> float:
    """Every line both ways, with ten readings a set."""
    random = np.random.default_rng(1)
    position = np.cumsum(random.uniform(20, 150, pillars))
    start, end = np.repeat(list(permutations(range(pillars), 2)) * rounds, 10, axis=0).T
    error_mm = random.normal(0, 0.4, start.size // 10)
    error_mm[random.choice(error_mm.size, blunders, replace=False)] = 10
    noise_mm = np.repeat(error_mm, 10) + random.normal(0, 0.3, start.size)
    measured = abs(position[end] - position[start]) + noise_mm / 1e3

    def run() -> None:
        calibrate_baseline(
            start, end, measured, pillars=range(pillars), certified_m=position, unit_length_m=1.5
        )

    return 1e3 * min(repeat(run, number=1, repeat=3))


if __name__ == "__main__":
    print("| Sets | Clean | Three blunders |\n|---|---|---|")
    for pillars, rounds in ((7, 1), (12, 1), (12, 15)):
        times = " | ".join(f"{milliseconds(pillars, rounds, n):.0f} ms" for n in (0, 3))
        print(f"| {pillars * (pillars - 1) * rounds} | {times} |")
