import threading
from itertools import islice

import numpy as np
import pytest
from PIL import Image

import spcam
from spcam import Plan, psnr, reconstruct
from spcam.capture.feed import upload_advice
from spcam.imaging.live import LiveView

from ..helpers import CAMERA, shown_frames
from ..test_hardware.rigs import SCENE, SHAPE, wires


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_live_pictures_build_on_the_last_and_follow_a_change():
    bench, scores = spcam.simulated_bench(CAMERA), []
    for number, result in enumerate(spcam.live(Plan(128), bench, count=6)):
        scores.append(psnr(CAMERA if number < 5 else CAMERA.T, result.image))
        if number == 3:  # picture 4 has been captured already
            bench.look_at(CAMERA.T.copy())
    assert scores[3] > scores[0] + 0.2 and scores[5] > scores[0] - 0.5


def test_live_reconstructs_while_it_captures(monkeypatch, photo):
    meeting, plan = threading.Barrier(2, timeout=20), Plan(64)
    bench, first = spcam.simulated_bench(photo), [True]

    def waiting_bench(frames):
        if bench.shown == plan.frame_count:
            meeting.wait()
        return bench(frames)

    def waiting_solver(*arguments):
        if first and first.pop():
            meeting.wait()
        return solve(*arguments)

    solve = LiveView.result
    monkeypatch.setattr(LiveView, "result", waiting_solver)
    assert len(list(spcam.live(plan, waiting_bench, count=2))) == 2


def test_live_saves_a_moving_scene_and_updates_its_window(cli, monkeypatch):
    assert "4 pictures" in cli("live --size 48 --ratio 0.3 --count 4 --no-window --out a.npy")[1]
    stack = np.load("a.npy")
    assert stack.shape == (4, 48, 48) and np.abs(stack[3] - stack[0]).max() > 0.3
    assert "exists" in cli("live --out a.npy")[2]

    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    titles = []

    def events(canvas):
        titles.append(canvas.figure.gca().get_title())
        if len(titles) == 3:
            pyplot.close("all")

    pyplot.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "pretend")
    monkeypatch.setattr(FigureCanvasAgg, "flush_events", events)
    monkeypatch.setattr("matplotlib.figure.Figure.show", lambda figure: None)
    assert cli("live --size 32 --out b.gif")[0] == 0 and Image.open("b.gif").n_frames > 1
    assert titles == ["picture 1", "picture 2", "picture 3"]


STILL, OTHER = (spcam.load_scene(name, 32) for name in ("astronaut", "coins"))
STEADY = {"preset": "typical", "lamp": {"warmup": 0}}


@pytest.mark.parametrize("options", [{"design": "auto"}, {"noise": 0.0025}, {}], ids=str)
def test_a_still_scene_gets_cleaner_and_a_change_shows_within_two_pictures(options):
    bench, images = spcam.simulated_bench(STILL, STEADY), []
    for number, result in enumerate(spcam.live(Plan(32, 0.5, **options), bench, count=26)):
        images.append(result.image / bench.scale)
        if number == 21:  # picture 22 has been captured already
            bench.look_at(OTHER)
    scores = [psnr(STILL, image) for image in images]
    assert scores[0] + 0.5 < scores[4] < scores[22] - (0.7 if "design" in options else 0.1)
    alone = reconstruct(spcam.acquire(Plan(32, 0.5, **options), bench), "fast").image / bench.scale
    assert psnr(OTHER, images[24]) > psnr(OTHER, alone) - 0.5


def test_live_follows_a_moving_scene_and_its_readings_make_a_better_film():
    film, plan = spcam.load_film("astronaut", 32, 20, motion="pan"), Plan(32, 0.25, design="auto")
    bench = spcam.simulated_bench(film, STEADY, frames=20 * plan.frame_count)
    results = list(spcam.live(plan, bench, count=20, out="kept"))
    run = spcam.load_run("kept")
    assert np.array_equal(run.readings, np.concatenate([each.run.readings for each in results]))
    assert np.array_equal(shown_frames(run)[-256:], shown_frames(results[-1].run))
    alone = [reconstruct(each.run, "fast").image for each in results[10:]]
    alone, live, best = (
        psnr(film[42::4], np.array(images) / bench.scale)
        for images in (alone, [each.image for each in results[10:]], reconstruct(run).image[10:])
    )
    assert alone + 2 < live < best - 1 and bench.shown == run.plan.frame_count
    results[-1].run.save("one")
    assert reconstruct(spcam.load_run("one"), "preview").image.shape == (32, 32)


def test_readings_are_kept_when_the_bench_fails_and_the_film_resumes():
    bench = spcam.simulated_bench(STILL, "typical")

    def failing(frames):
        if bench.shown > 5000:
            raise RuntimeError("unplugged")
        return bench(frames)

    with pytest.raises(RuntimeError):
        list(spcam.live(Plan(32, design="auto"), failing, "preview", out="kept"))
    assert np.isfinite(spcam.load_run("kept").readings).sum() == bench.shown
    assert not spcam.resume("kept", bench).missing
    with pytest.raises(spcam.InputError, match="kept"):
        next(spcam.live(Plan(32), bench, out="kept"))


def test_the_mirrors_do_not_wait_for_a_slow_solver(monkeypatch):
    bench, plan = spcam.simulated_bench(STILL, "typical"), Plan(32, design="auto")
    far_ahead, solve, taken = threading.Event(), LiveView.result, []

    def read(frames):
        if bench.shown >= 10 * plan.frame_count:
            far_ahead.set()
        return bench(frames)

    def slow_solver(view, pictures):
        assert far_ahead.wait(20)
        taken.append([number for number, _ in pictures])
        return solve(view, pictures)

    monkeypatch.setattr(LiveView, "result", slow_solver)
    first, second = islice(spcam.live(plan, read), 2)
    assert taken[0] == [0] and len(taken[1]) == 3 and taken[1][-1] >= 10
    assert psnr(STILL, second.image / bench.scale) > psnr(STILL, first.image / bench.scale)


def test_late_readings_are_still_mended():
    def last(delay):
        bench = spcam.simulated_bench(
            STILL, {"preset": "typical", "timing": {"delay_frames": delay}}
        )
        *_, result = spcam.live(Plan(32, 0.5, design="auto"), bench, count=5)
        return psnr(STILL, result.image / bench.scale), result.notes

    assert last(1)[0] > last(0)[0] - 1.5 and "late" in last(1)[1][0]


@pytest.mark.parametrize("dmd", ["dlpc900", "alp"])
def test_a_second_pass_over_a_cycle_that_fits_uploads_nothing(dmd, monkeypatch):
    emulated, plan, uploads = wires(dmd, exposure_us=900), Plan(SHAPE, 0.7, design="auto"), []
    call = "_image_data" if dmd == "dlpc900" else "AlpSeqPut"
    upload = getattr(type(emulated.dmd), call)
    monkeypatch.setattr(type(emulated.dmd), call, lambda *a: uploads.append(a) or upload(*a))
    with emulated.open() as bench:
        assert "stay in the DMD" in upload_advice(plan, bench)
        assert "pictures a second; 8 x 8" in upload_advice(Plan(SHAPE, 5, design="auto"), bench)
        results, counts = [], []
        for result in spcam.live(plan, bench, count=7, wait=True):
            results.append(result), counts.append(len(uploads))
    assert 0 < counts[1] == counts[-1] and emulated.dmd.safe
    assert np.corrcoef(results[-1].image.ravel(), SCENE.ravel())[0, 1] > 0.97


def test_the_command_keeps_a_folder_of_readings(cli):
    status, out, _ = cli(
        "live --size 32 --ratio 0.3 --design auto --count 3 --no-window --out kept"
    )
    assert status == 0 and "spcam reconstruct" in out
    assert cli("reconstruct kept --effort fast")[0] == 0 and np.load("kept/image.npy").shape == (
        3,
        32,
        32,
    )


@pytest.mark.parametrize("delay", [0, 2])
def test_an_alp_keeps_a_cycle_that_is_longer_than_the_detectors_batch(delay, monkeypatch):
    emulated, plan = wires("alp", delay_frames=delay), Plan(SHAPE, 0.7, design="auto")
    uploads, upload = [], type(emulated.dmd).AlpSeqPut
    monkeypatch.setattr(type(emulated.dmd), "AlpSeqPut", lambda *a: uploads.append(a) or upload(*a))
    with emulated.open() as bench:
        bench.dmd.capacity, bench.batch, collect = 300, 70, bench.detector.collect
        bench.detector.collect = lambda: np.roll(collect(), delay)
        assert f"{4 * plan.frame_count} frames of the cycle stay" in upload_advice(plan, bench)
        counts = [(each, len(uploads)) for each in spcam.live(plan, bench, count=10, wait=True)]
    assert counts[1][1] == counts[-1][1] and not counts[-1][0].warnings
    assert np.corrcoef(counts[-1][0].image.ravel(), SCENE.ravel())[0, 1] > 0.97


def test_many_noisy_frames_a_picture_make_a_still_scene_cleaner_too():
    scene, plan = spcam.load_scene("camera", 64), Plan(64, 1, design="auto")
    bench = spcam.simulated_bench(scene, "typical")
    images = [result.image for result in spcam.live(plan, bench, count=9)]
    # The lamp drifts, so each picture has a brightness of its own.
    first, *_, last = (psnr(scene, x * np.vdot(x, scene) / np.vdot(x, x)) for x in images)
    assert last > first + 1


@pytest.mark.parametrize("effort", ["fast", "best"])
def test_live_takes_a_users_denoiser(effort):
    from skimage.restoration import denoise_tv_chambolle

    calls = []

    def denoiser(image, sigma):
        calls.append(sigma)
        return denoise_tv_chambolle(image, weight=0.7 * sigma)

    bench, counts = spcam.simulated_bench(STILL, STEADY), []
    for result in spcam.live(Plan(32, 0.5, design="auto"), bench, effort, 4, denoiser=denoiser):
        counts.append(len(calls))
        assert psnr(STILL, result.image / bench.scale) > 20
    assert 0 < counts[0] < counts[-1]


def test_live_colours_build_on_the_last_pictures_too():
    scene = spcam.load_scene("astronaut", 32, colour=True)
    bench = spcam.simulated_bench(scene, STEADY)
    results = spcam.live(Plan(32, 0.25, design="auto"), bench, count=10)
    first, *_, last = (psnr(scene, each.image / bench.scale) for each in results)
    assert last > first + 1.5
