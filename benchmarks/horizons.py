"""``prefer=neighbours`` on synthetic surveys over two contrasts, half of them with a fault."""

from timing import share  # isort: skip

import tempfile
from pathlib import Path

import numpy as np
from two_contrasts import write_survey

from hvmap import Survey

if __name__ == "__main__":
    wrong = {"evidence": [], "neighbours": []}
    for seed in range(100_000, 100_020):
        with tempfile.TemporaryDirectory() as folder:
            table, deep, shallow = write_survey(Path(folder), seed, fault=bool(seed % 2))
            for prefer, found in wrong.items():
                survey = Survey.create(table, Path(folder, prefer), prefer=prefer)
                f0 = survey.sites["f0"].to_numpy()
                off = [~(abs(np.log(f0 / horizon)) < 0.2) for horizon in (deep, shallow)]
                found += list(min(off, key=sum))  # either horizon makes a true map
    for prefer, found in wrong.items():
        print(f"prefer={prefer}: sites off the survey's main horizon: {share(found)}")
