"""A synthetic survey of ready curves, each with a deep and a shallow peak of about one height."""

import numpy as np

FREQUENCY = np.geomspace(0.2, 25, 200)


def bell(centre, width):
    return np.exp(-((np.log(FREQUENCY / centre) / width) ** 2))


def write_curves(folder, xy, curves):
    """Returns the site table."""
    rows = ["site,lon,lat,file"]
    for number, ((x, y), hv) in enumerate(zip(xy, curves)):
        np.savetxt(folder / f"s{number}.txt", np.c_[FREQUENCY, hv], header="frequency hv", comments="")
        rows.append(f"s{number},{9 + x / 78_800:.6f},{45 + y / 111_100:.6f},s{number}.txt")
    (folder / "sites.csv").write_text("\n".join(rows))
    return folder / "sites.csv"


def write_survey(folder, seed, fault=False, count=60):
    """Returns the site table, and each site's two true frequencies. A fault doubles both in the east."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 3000, (count, 2))

    def relief(size):
        return size * np.sin(xy @ rng.normal(0, 1 / 1200, 2) + rng.uniform(0, 6))

    deep = rng.uniform(0.6, 1.3) * np.exp(relief(0.3) + rng.normal(0, 0.03, count))
    deep *= np.where(fault & (xy[:, 0] > 1500), 2, 1)
    shallow = np.minimum(deep * rng.uniform(3.5, 6) * np.exp(relief(0.15) + rng.normal(0, 0.05, count)), 17)
    heights = 3.5 * np.exp([rng.normal(rng.normal(0, 0.1), 0.2, count) + relief(0.15) for _ in range(2)])
    curves = [
        (1 + (a - 1) * bell(low, 0.3) + (b - 1) * bell(high, 0.28) - 0.3 * bell(2 * low, 0.25))
        * np.exp(np.convolve(rng.normal(0, 0.1, len(FREQUENCY)), np.ones(6) / 6, "same"))
        for low, high, a, b in zip(deep, shallow, *heights)
    ]
    return write_curves(folder, xy, curves), deep, shallow
