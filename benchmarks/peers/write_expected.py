"""Write tests/fixtures/peers.json: what PyKrige, pystrata, disba, pygrt-kit and hvsrpy give on fixed inputs.

Run it in the peers' environment (``make .venv-peers/ready``). The inputs are stored beside the results.
"""

import json
import tempfile
from importlib.metadata import version
from pathlib import Path

import disba
import hvsrpy
import hvsrpy.sesame
import numpy as np
import obspy
import pygrt
import pystrata
from pykrige.ok import OrdinaryKriging

FIXTURES = Path(__file__).resolve().parents[2] / "tests" / "fixtures"
PROFILES = {  # thickness, vs, vp, density, q
    "kasai": np.nan_to_num(np.genfromtxt(FIXTURES / "kasai.csv", delimiter=",", skip_header=2)),
    "soft over rock": np.array([[25, 200, 1350, 1.9, 25], [0, 1000, 2000, 2.5, 50]], float),
    "gradient": np.array(
        [[5, 150, 400, 1.7, 15], [15, 280, 900, 1.8, 20], [60, 450, 1700, 2, 30], [0, 900, 2200, 2.3, 80]]
    ),
}


def kriging():
    rng = np.random.default_rng(1)
    xy, at = rng.uniform(0, 1000, (60, 2)).round(1), rng.uniform(-100, 1100, (25, 2)).round(1)
    values = (np.sin(xy[:, 0] / 200) + xy[:, 1] / 700 + rng.normal(0, 0.1, 60)).round(3)
    cases = []
    for model, ratio, azimuth in (("spherical", 1, 0), ("exponential", 1, 0), ("exponential", 2.5, 60)):
        parameters = {"psill": 0.7, "range": 600, "nugget": 0.02}
        peer = OrdinaryKriging(
            *xy.T, values, model, parameters, anisotropy_scaling=ratio, anisotropy_angle=90 - azimuth
        )
        mean, variance = (np.asarray(result).tolist() for result in peer.execute("points", *at.T))
        cases.append(
            {"model": model, "ratio": ratio, "azimuth": azimuth, **parameters, "mean": mean, "variance": variance}
        )
    return {"xy": xy.tolist(), "values": values.tolist(), "at": at.tolist(), "cases": cases}


def sh_response():
    frequency = np.geomspace(0.05, 20, 120)
    site = pystrata.site
    layers = [
        site.Layer(site.SoilType("", 9.80665 * rho, None, 0.5 / q), h, vs) for h, vs, _, rho, q in PROFILES["kasai"]
    ]
    profile, calculator = site.Profile(layers), pystrata.propagation.LinearElasticCalculator()
    calculator(pystrata.motion.Motion(frequency), profile, profile.location("outcrop", index=-1))
    surface, result = profile.location("outcrop", index=0), {"frequency": frequency.tolist()}
    for kind in ("outcrop", "within"):
        result[kind] = abs(calculator.calc_accel_tf(profile.location(kind, index=-1), surface)).tolist()
    return result


def dispersion():
    period, result = 1 / np.geomspace(12, 0.3, 40), {}
    for name, layers in PROFILES.items():
        model = layers[:, 0] / 1000, layers[:, 2] / 1000, layers[:, 1] / 1000, layers[:, 3]
        result[name] = {"layers": layers.tolist(), "frequency": (1 / period).tolist()}
        for wave in ("rayleigh", "love"):
            result[name][wave] = (1000 * disba.PhaseDispersion(*model, dc=1e-4)(period, 0, wave).velocity).tolist()
        result[name]["ellipticity"] = abs(disba.Ellipticity(*model, dc=1e-4)(period, 0).ellipticity).tolist()
    return result


def undamped_spectrum(samples):
    """pygrt damps its traces by exp(-0.8·π·t/T). Undoing that would blow up the ringing of its sharp cut at Nyquist,
    which wraps to the end of the trace; so the top of the band is faded out first, and the trace shifted.
    """
    share = np.linspace(0, 1, len(samples) // 2 + 1)
    faded = np.fft.irfft(np.fft.rfft(samples) * np.sin(np.pi / 2 * np.clip((1 - share) / 0.25, 0, 1)) ** 2)
    lead = len(samples) // 10
    return abs(
        np.fft.rfft(np.roll(faded, lead) * np.exp(0.8 * np.pi * (np.arange(len(samples)) - lead) / len(samples)))
    )


def greens():
    """Amplitudes in m/N. pygrt's velocities are those at its Nyquist frequency, and fall with ln(f) below it."""
    size, step, distances = 1024, 0.0625, (0.1, 0.5, 1.0)
    layers = PROFILES["kasai"]
    frequency = np.fft.rfftfreq(size, step)
    rows = np.flatnonzero((frequency >= 0.25) & (frequency <= 5.5))[::3]
    amplitudes = []
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/kasai", np.column_stack([layers[:, [0, 2, 1]] / 1000, layers[:, [3, 4, 4]]]))
        model = pygrt.PyModel1D(grn=f"{folder}/grn", modelpath=f"{folder}/kasai")
        model.greenfn(
            depsrc=0,
            deprcv=0,
            dists=distances,
            nt=size,
            dt=step,
            gf_source=["VF", "HF"],
            keepAllFreq=True,
            skipImagComps=True,
            print_log=False,
        )
        for component in ("VFZ", "VFR", "HFR", "HFT"):
            paths = sorted(
                Path(folder).glob(f"grn/*/{component}.sac"), key=lambda path: float(path.parent.name.split("_")[-1])
            )
            # Its unit is 1e-15 cm/dyne, which is 1e-12 m/N.
            amplitudes.append(
                [(1e-12 * step * undamped_spectrum(obspy.read(path)[0].data)[rows]).tolist() for path in paths]
            )
    return {
        "frequency": frequency[rows].tolist(),
        "distance": [1000 * d for d in distances],
        "reference_hz": 0.5 / step,
        "amplitude": amplitudes,
    }


def cox_and_sesame():
    frequency, cases = np.geomspace(0.1, 20, 200), []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        f0 = float(np.exp(rng.uniform(np.log(0.3), np.log(6))))
        peaks = (f0 * np.exp(rng.standard_t(2, 30) * rng.uniform(0.02, 0.12))).clip(0.15, 15).round(4)
        heights = (rng.uniform(1, 5) * np.exp(rng.normal(0, rng.uniform(0.1, 0.9), 30))).round(3)
        curves = 1 + heights[:, None] * np.exp(-((np.log(frequency / peaks[:, None]) / 0.3) ** 2))
        hvsr = hvsrpy.HvsrTraditional(frequency, curves)
        mean, std, f0_std = hvsr.mean_curve(), hvsr.std_curve(), float(hvsr.std_fn_frequency("normal"))
        verdicts = [
            *hvsrpy.sesame.reliability(20, 30, frequency, mean, std, verbose=0),
            *hvsrpy.sesame.clarity(frequency, mean, std, f0_std, verbose=0),
        ]
        hvsrpy.frequency_domain_window_rejection(hvsr, n=2)
        kept = hvsr.valid_window_boolean_mask.astype(int).tolist()
        cases.append(
            {
                "peaks": peaks.tolist(),
                "heights": heights.tolist(),
                "f0_std": f0_std,
                "sesame": [int(v) for v in verdicts],
                "kept": kept,
            }
        )
    return cases


def main():
    made_with = {name: version(name) for name in ("PyKrige", "pystrata", "disba", "pygrt-kit", "hvsrpy")}
    parts = {
        "made_with": made_with,
        **{make.__name__: make() for make in (kriging, sh_response, dispersion, cox_and_sesame, greens)},
    }
    rounded = json.loads(json.dumps(parts), parse_float=lambda text: float(f"{float(text):.10g}"))
    lines = [f"{json.dumps(name)}: {json.dumps(part, separators=(',', ':'))}" for name, part in rounded.items()]
    (FIXTURES / "peers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
