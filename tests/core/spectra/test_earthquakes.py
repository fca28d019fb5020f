import numpy as np
import pytest
from samples import field
from writers import save, stream

from hvmap.core.errors import InputError
from hvmap.core.formats.model import Curve
from hvmap.core.ground.earthquakes import study_earthquakes
from hvmap.core.spectra.earthquakes import likeness, spectrum_intensity
from hvmap.core.tables.references import Found

FREQUENCY = np.geomspace(0.1, 25, 300)


def bell(centre, height=5):
    return Curve(FREQUENCY, 1 + (height - 1) * np.exp(-((np.log(FREQUENCY / centre) / 0.3) ** 2)))


def test_the_four_ratios_and_the_s_arrivals_of_two_known_earthquakes(tmp_path):
    time, above, below = np.arange(6000) / 100, [], []
    for number, s_arrival in enumerate((18.0, 23.5)):
        envelope = 0.02 + (time > 10) * 0.3 + (time > s_arrival) * 3 * np.exp(-(time - s_arrival) / 6)
        base = np.random.default_rng(number).standard_normal(6000) * envelope
        vertical = base * np.where(time > s_arrival - 1, 1, 3)
        below.append(save(stream([vertical, base, base], start=9000 * number), tmp_path / f"b{number}"))
        above.append(save(stream([2 * vertical, 4 * base, 9 * base], start=9000 * number), tmp_path / f"a{number}"))
    study = study_earthquakes(Found(tuple(above[::-1])), Found(tuple(below)))
    assert study.s_arrivals_s == pytest.approx((18, 23.5), abs=0.3)
    for name, expected in {"surface_hv": 3, "transfer_h": 6, "transfer_v": 2, "transfer_hv": 3}.items():
        np.testing.assert_allclose(study.ratios[name].hv, expected, rtol=1e-3)
        assert spectrum_intensity(study.ratios[name]) == pytest.approx(10 * expected, rel=1e-3)
    with pytest.raises(InputError, match="2 earthquake"):
        study_earthquakes(Found(tuple(above)), s_arrivals_s=[18])


def test_kiknet_s_s_wave_arrives_when_its_header_implies():
    study = study_earthquakes(Found(tuple(field("formats/kiknet/*"))))
    # The trigger, at the P wave, is 15 s in at the latest, and S follows P by about 1.5 s at 12 km.
    assert 12 < study.s_arrivals_s[0] < 17 and len(study.ratios) == 4
    assert np.median(study.ratios["transfer_h"].hv) > 1


@pytest.mark.parametrize(
    ("earthquake", "rank"), [(bell(2.1, 6), "A"), (bell(2.1, 14), "B"), (bell(2.6), "B"), (bell(4.5), "C")]
)
def test_ranks(earthquake, rank):
    assert likeness(earthquake, bell(2), 2.0).rank == rank
