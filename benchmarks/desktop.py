"""In the real QGIS: the plugin's share of the start, two cores, and a click on a layer of 2,000 sites."""

import os
import sys
import tempfile
import time
from pathlib import Path


def main():
    """Runs inside QGIS."""
    import gestures
    import numpy as np
    import qgis.utils
    from qgis import processing

    sys.stdout, table = sys.__stdout__, os.environ["HVMAP_SITES"]
    print(f"The plugin's load and start: {1000 * restart_time():.0f} ms")
    times = []
    for workers in (2, 1):  # so that the cold start counts against two cores
        start = time.perf_counter()
        processing.run(
            "hvmap:survey", {"INPUT": table, "WORKERS": workers, "OUTPUT": str(Path(f"out{workers}").resolve())}
        )
        times.insert(0, time.perf_counter() - start)
    print(
        f"2,000 records in QGIS: {times[0]:.0f} s on one core, {times[1]:.0f} s on two, {times[0] / times[1]:.2f} times"
    )

    plugin, times = qgis.utils.plugins["hvmap"], []
    gestures.size_window(1500, 1000)
    plugin.open_results(Path("out2").resolve())
    for name in plugin.dock.review.results.names[::10]:
        gestures.settle()
        start = time.perf_counter()
        gestures.click_site(plugin.dock, name)
        plugin.dock.repaint()
        times.append(1000 * (time.perf_counter() - start))
        assert plugin.dock.site_view.plot.figure.axes
    median, most = np.quantile(times, [0.5, 0.95])
    print(f"{len(times)} clicks drawn: first {times[0]:.0f} ms, median {median:.0f}, 95 in 100 within {most:.0f}")


def restart_time():
    import qgis.utils

    qgis.utils.unloadPlugin("hvmap")
    assert not any(name.startswith(("hvmap", "scipy", "matplotlib")) for name in sys.modules)
    start = time.perf_counter()
    assert qgis.utils.loadPlugin("hvmap") and qgis.utils.startPlugin("hvmap")
    return time.perf_counter() - start


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tools"))
    from qgis_app import new_profile, run_in_qgis
    from scale import write_survey

    with tempfile.TemporaryDirectory() as scratch:
        environment = {**new_profile(Path(scratch)), "HVMAP_SITES": str(write_survey(Path(scratch, "survey"), 2000))}
        del environment["OPENBLAS_NUM_THREADS"]
        print(run_in_qgis(Path(__file__).resolve(), Path(scratch), environment))
