import os
import sys
from pathlib import Path


def main():
    import pytest

    here = Path(__file__).parent
    sys.path.append(str(here.parent / "support"))
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    options = ["-c", os.devnull, f"--rootdir={here}", f"--confcutdir={here}", "-p", "no:cacheprovider", "--tb=short"]
    pytest.main(
        [str(here), *options, "--junitxml=report.xml", "--basetemp=tmp", "-k", os.environ.get("HVMAP_QGIS_TESTS", "")]
    )
