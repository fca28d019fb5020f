"""OpenQuake's engine reads the site model that hvmap exports of the demo."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from openquake.commonlib import readinput

HVMAP = Path(__file__).resolve().parents[2] / ".venv/bin/hvmap"
JOB = """[general]
calculation_mode = scenario
description = hvmap's demo
site_model_file = model.csv
gsim = BooreEtAl2014
intensity_measure_types = PGA
truncation_level = 3
maximum_distance = 200
number_of_ground_motion_fields = 1
rupture_dict = {'lon': -30, 'lat': 35, 'dep': 10, 'mag': 6, 'rake': 0, 'strike': 0, 'dip': 90}
"""

with tempfile.TemporaryDirectory() as name:
    model, job = Path(name, "model.csv"), Path(name, "job.ini")
    for arguments in (["demo", name], ["exportsites", name, "--format", "openquake", "-o", model]):
        subprocess.run([HVMAP, *arguments], check=True, capture_output=True)
    job.write_text(JOB)
    sites = readinput.get_site_collection(readinput.get_oqparam(str(job)))
    ours = {row["custom_site_id"]: row for row in csv.DictReader(model.read_text().splitlines())}
    rows = [ours[site.decode()] for site in sites.array["custom_site_id"]]
    for column in ("lon", "lat", "vs30", "f0", "THV", "PHV", "h800"):
        np.testing.assert_allclose(sites.array[column], [float(row[column]) for row in rows], rtol=1e-6)
    print(f"OpenQuake reads {len(rows)} of {len(ours)} sites, with {', '.join(sites.array.dtype.names)}")
    sys.exit(len(rows) != len(ours))
