import errno
import json
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import spcam
from spcam import InputError, Plan

from ..helpers import light, perfect

SCENE, PLAN = spcam.load_scene("camera", 16), Plan(16, 1)
TRUE = light(PLAN.frames(), SCENE)
SAVES = {
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CRLF and a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "quoted": lambda text: "".join(
        '"{}","{}"\n'.format(*line.split(",")) for line in text.splitlines()
    ).encode(),
}


def interrupted(folder):
    batches = iter(range(2))

    def bench(frames):
        if next(batches, None) is None:
            raise KeyboardInterrupt
        return light(frames, SCENE)

    with suppress(KeyboardInterrupt):
        spcam.acquire(PLAN, bench, out=folder, batch=50)
    return folder / "readings.csv"


@pytest.mark.parametrize("save", SAVES)
def test_a_log_that_was_saved_again_resumes_whole(save, tmp_path):
    log = interrupted(tmp_path)
    log.write_bytes(SAVES[save](log.read_text()))
    spcam.resume(tmp_path, lambda frames: 2 * light(frames, SCENE))
    readings = spcam.load_run(tmp_path).readings
    assert np.allclose(readings, TRUE * np.where(np.arange(len(TRUE)) < 100, 1, 2))


def test_a_sorted_log_is_refused_unharmed(tmp_path):
    log = interrupted(tmp_path)
    header, *lines = log.read_text().splitlines()
    log.write_text(text := "\n".join([header, *sorted(lines, key=lambda x: x.split(",")[1]), ""]))
    with pytest.raises(InputError, match="sorted"):
        spcam.resume(tmp_path, perfect(SCENE))
    assert log.read_text() == text


@pytest.mark.skipif(os.name == "nt", reason="Windows lets no program replace an open file")
@pytest.mark.parametrize("how", ["renamed", "in place", "deleted"])
def test_a_log_that_is_saved_during_the_run_loses_nothing(how, tmp_path):
    log, batches = tmp_path / "readings.csv", iter(range(99))

    def bench(frames):
        if next(batches) == 2:
            stale = log.read_bytes()[:300]
            if how != "in place":
                log.unlink()
            if how != "deleted":
                log.write_bytes(stale)
        return light(frames, SCENE)

    spcam.acquire(PLAN, bench, out=tmp_path, batch=50)
    assert np.allclose(spcam.load_run(tmp_path).readings, TRUE)
    assert (tmp_path / "readings-edited-001.csv").exists() == (how != "deleted")


def test_a_slow_function_gets_a_few_seconds_of_frames_at_a_time(monkeypatch):
    clock, sizes = [0.0], []
    monkeypatch.setattr("spcam.capture.checked.time.perf_counter", lambda: clock[0])

    def bench(frames):
        clock[0] += 0.1 * len(frames)
        sizes.append(len(frames))
        return light(frames, SCENE)

    spcam.acquire(PLAN, bench)
    assert sizes[0] <= 2 and 5 <= max(sizes) <= 20


def test_a_refused_rename_is_tried_again(tmp_path, monkeypatch):
    rename, refusals = Path.replace, iter(range(2))

    def grudging(self, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "in use")
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", grudging)
    spcam.acquire(PLAN, perfect(SCENE), out=tmp_path)
    assert not spcam.load_run(tmp_path).missing


def test_a_run_without_readings_does_not_block_its_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        spcam.acquire(Plan(16), lambda frames: 1 / 0, out=tmp_path)
    spcam.acquire(PLAN, perfect(SCENE), out=tmp_path)
    assert spcam.load_run(tmp_path).plan == PLAN


@pytest.mark.parametrize("suffix", [".png", ".npy", ".tif"])
def test_out_replaces_only_our_own_pictures(suffix, cli):
    spcam.Run(PLAN, TRUE).save("run")
    theirs = Path(f"theirs{suffix}")
    np.save(theirs, SCENE) if suffix == ".npy" else Image.new("L", (16, 16)).save(theirs)
    before, line = theirs.read_bytes(), "reconstruct run --effort preview --out "
    assert cli(line + theirs.name)[0] == 1 and theirs.read_bytes() == before
    assert [cli(f"{line}ours{suffix}")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("number", "words"),
    [(errno.ENOSPC, "full"), (errno.EROFS, "read-only"), (errno.EACCES, "another program")],
)
def test_what_the_disk_refuses_is_told_in_plain_words(number, words, tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(spcam.FileError, match=words) as raised:
        spcam.acquire(PLAN, perfect(SCENE), out=tmp_path)
    assert isinstance(raised.value, OSError) and raised.value.errno == number


@pytest.mark.parametrize("value", [None, "x", -1, [], {}, {"scale": "x", "settings": 3}, 1e400])
def test_an_edited_record_opens_or_is_refused_in_one_line(value, cli):
    cli("simulate --size 16 --effort preview --out run")
    path = Path("run/run.json")
    record = json.loads(path.read_text())
    for key in record:
        path.write_text(json.dumps(record | {key: value}))
        with suppress(spcam.SpcamError):
            assert spcam.reconstruct(spcam.load_run("run"), "preview").image.shape == (16, 16)
    path.write_text(json.dumps(record | {"bench": value}))
    status, _, errors = cli("reconstruct run --effort preview")
    assert status == 0 or "run.json" in errors


def test_a_folder_whose_capture_died_before_its_record_is_used_again(tmp_path):
    plan, bench = spcam.Plan(8, 0.5), lambda frames: frames.sum(axis=(1, 2))
    (tmp_path / "readings.csv").write_text("frame,reading\n0,1\n")
    with pytest.raises(spcam.InputError, match="already holds"):
        spcam.acquire(plan, bench, out=tmp_path)
    (tmp_path / "readings.csv").write_text("")
    assert np.array_equal(spcam.acquire(plan, bench, out=tmp_path).readings, bench(plan.frames()))
