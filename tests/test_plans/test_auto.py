from pathlib import Path

import numpy as np
import pytest

import spcam
from spcam import InputError, Plan
from spcam.plans.plan import sequence_of

from ..helpers import light, perfect, shown_frames

SCENE = spcam.load_scene("coffee", 32)


def chosen(run):
    return sequence_of(run.plan, run.choices).design.describe()


def score(plan, settings, scene=SCENE):
    bench = spcam.simulated_bench(scene, settings)
    return spcam.psnr(scene, spcam.reconstruct(spcam.acquire(plan, bench)).image / bench.scale)


def test_a_quiet_bench_gets_tables_and_a_noisy_one_walsh_patterns(photo):
    plan = Plan(64, 0.5, design="auto")
    assert chosen(spcam.acquire(plan, perfect(photo))) == "hash tables"
    assert "Walsh" in chosen(spcam.acquire(plan, spcam.simulated_bench(photo, "typical")))
    flickering = {"lamp": {"flicker": 0.002, "flicker_hz": 700}}
    assert "pairs" in chosen(spcam.acquire(plan, spcam.simulated_bench(photo, flickering)))


def test_on_a_noisy_bench_it_beats_the_default_and_gains_from_repeats():
    once, often = (score(Plan(32, ratio, design="auto"), "counting") for ratio in (1, 16))
    assert score(Plan(32, 1), "counting") + 0.5 < once < often - 3


@pytest.mark.parametrize("shape", [(8, 8), (9, 31), (32, 32)])
@pytest.mark.parametrize("ratio", [0.1, 0.5, 1, 2.5, 16])
@pytest.mark.parametrize("options", [{"design": "auto"}, {"noise": 0.004, "pairs": True}], ids=str)
def test_every_frame_is_counted(shape, ratio, options, random):
    plan, scene, shown = Plan(shape, ratio, **options), random.uniform(size=shape), []
    run = spcam.acquire(plan, lambda frames: shown.append(frames) or light(frames, scene))
    assert np.array_equal(np.concatenate(shown), shown_frames(run))
    assert run.frames_shown == plan.frame_count <= ratio * scene.size
    assert spcam.reconstruct(run, "fast").image.mean() == pytest.approx(scene.mean(), rel=0.05)


@pytest.mark.parametrize("batches", [1, 3, 12])
def test_it_resumes_in_the_probe_and_after_it(batches, tmp_path):
    bench, count = spcam.simulated_bench(SCENE, "typical"), iter(range(99))

    def stopping(frames):
        if next(count) == batches:
            raise KeyboardInterrupt
        return bench(frames)

    plan = Plan(32, 1, design="auto")
    with pytest.raises(KeyboardInterrupt):
        spcam.acquire(plan, stopping, out=tmp_path, batch=20)
    assert np.isfinite(spcam.reconstruct(spcam.load_run(tmp_path)).image).all()
    assert not spcam.resume(tmp_path, bench).missing
    image = spcam.reconstruct(spcam.load_run(tmp_path)).image / bench.scale
    assert spcam.psnr(SCENE, image) > score(plan, "typical") - 1


def test_frames_are_exported_only_with_the_noise(tmp_path):
    with pytest.raises(InputError, match="noise"):
        spcam.export_patterns(Plan(32, design="auto"), tmp_path / "a")
    assert not (tmp_path / "a").exists()
    plan = Plan(32, 4, noise=0.003)
    spcam.export_patterns(plan, tmp_path / "b")
    assert spcam.load_plan(tmp_path / "b/plan.json") == plan and plan.design == "auto"


@pytest.mark.parametrize(
    "options",
    [
        {"noise": -1},
        {"noise": np.nan},
        {"noise": 0.01, "design": "raster"},
        {"noise": 0.01, "ratio": 17},
    ],
    ids=str,
)
def test_senseless_arguments_are_refused(options):
    with pytest.raises(InputError, match=r"noise|ratio"):
        Plan(32, **options)


def test_the_commands_lead_from_a_run_to_a_twin_and_a_forecast(cli):
    status, out, _ = cli("simulate --size 32 --ratio 1 --bench counting --design random --out run")
    assert status == 0 and "--design auto would gain" in out
    assert "would gain" not in cli("simulate --size 64 --effort fast")[1]
    assert cli("fit run --out twin.toml")[0] == 0 and cli("fit run --out twin.toml")[0] == 1
    plan = "--size 32 --ratio 2 --design auto --bench twin.toml"
    told, got = (cli(f"{command} {plan}")[1] for command in ("plan", "simulate"))
    told, got = (float(text.split(" dB")[0].split()[-1]) for text in (told, got))
    assert told == pytest.approx(got, abs=2.5)


def test_check_gives_the_noise_for_a_plan(cli):
    found = spcam.check_bench(spcam.simulated_bench(SCENE, "typical"))
    assert found.noise_share == pytest.approx(0.0025, rel=0.3) and not found.problems
    assert found.edge_loss == pytest.approx(0.3, abs=0.02)
    assert "--noise 0.00" in cli("check --bench typical")[1]


@pytest.mark.parametrize("name", ["auto", "auto-noise", "auto-tables"])
def test_the_same_arguments_and_bench_give_the_stored_frames(name):
    folder = Path(__file__).parents[1] / "stored/v2" / name
    stored, scene = spcam.load_run(folder), np.load(folder / "scene.npy")
    then = stored.plan
    run = spcam.acquire(
        Plan(then.shape, then.ratio, design="auto", noise=then.noise), perfect(scene)
    )
    fixed = slice(36 if name == "auto" else None)  # its rounds are chosen from the readings
    assert np.array_equal(shown_frames(run)[fixed], shown_frames(stored)[fixed])
