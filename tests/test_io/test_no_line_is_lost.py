"""No line among the readings is passed over, or read as another number, in silence."""

import json

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from spcam import InputError, load_recording, reconstruct
from spcam.io.readings import read_numbers
from spcam.recordings.orders import read_order

from .test_text_forms import lines, read

VALUES = np.random.default_rng(5).integers(1000, 9000, 64) / 10_000 + 5e-5
CELLS = [f"{value:.5f}" for value in VALUES]
DBM = 10 * np.log10(VALUES)


def with_cell(form, place, cell):
    cells = [cell if k == place else each for k, each in enumerate(CELLS)]
    return "".join(form.format(k=k, v=v) + "\n" for k, v in enumerate(cells))


@pytest.mark.parametrize("place", [0, 1, 30, 60, 63])
@pytest.mark.parametrize("form", ["{v}", "{k},{v}", "{k};{v}", "{k} {v}", "{k},{v},V"])
@pytest.mark.parametrize("header", ["", "Run 7\n"])
def test_one_spoilt_cell_is_read_or_its_line_is_named(header, form, place, tmp_path):
    own = CELLS[place]
    for cell in (
        own.replace(".", ","),
        own[:4] + "l" + own[5:],
        own + ".",
        "#VALUE!",
        "#" * 8 * (0 < place < 63) or own,
    ):
        try:
            values = read(tmp_path / "r.txt", header + with_cell(form, place, cell))
        except InputError as error:
            assert f"line {place + 1 + bool(header)}:" in str(error), cell
        else:
            assert np.allclose(values, VALUES), cell


def test_lines_whose_other_column_has_words_are_no_preamble(tmp_path):
    rows = [f"{k},{v},{'warming' if k < 20 else 21 + k % 3}" for k, v in enumerate(CELLS)]
    with pytest.raises(InputError, match="line 1: 'warming'"):
        read(tmp_path / "r.csv", "\n".join(rows), column=1)


@pytest.mark.parametrize("place", [0, 63])
def test_a_line_with_a_time_stamp_is_a_reading(place, tmp_path):
    form, path = "12:00:{k:02},{v}", tmp_path / "r.csv"
    assert np.isnan(read(path, "t,v\n" + with_cell(form, place, ""))[place])
    with pytest.raises(InputError, match=f"line {place + 2}: 'no reply'"):
        read(path, "t,v\n" + with_cell(form, place, "no reply"))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("12:00:00,Connected\n" + lines("12:00:{k:02},{v}", VALUES), 1),
        (lines("{k} {v}", VALUES) + "64 readings\n", 65),
        ("8\n8\n64\n" + lines("{k} {v}", VALUES), 3),
        ("8\n8\n64\n" + lines("{k},{v}", VALUES), 3),
        ("0\n" + lines("{v}", VALUES), 1),
        ("ERR\n" + lines("{v}", VALUES[1:]), 1),
        (with_cell("{v}", 9, "#0.5"), 10),
    ],
)
def test_a_line_that_may_be_a_reading_is_noted_if_it_is_passed_over(text, line, tmp_path):
    (tmp_path / "r.txt").write_text(text)
    recording = load_recording(tmp_path / "r.txt", "walsh", 8, pairing="differenced")
    assert f"line {line}" in reconstruct(recording, "preview").notes[0]


def test_a_files_name_is_no_unit(tmp_path):
    np.save(tmp_path / "laser_dBm.npy", VALUES)
    assert np.array_equal(read(tmp_path / "laser_dBm.npy"), VALUES)


@pytest.mark.parametrize("form", ["2026-03-14 10:00:{k:02},{v}", "frame {k},{v}", "V,{v}"])
def test_a_summary_below_labelled_readings_is_no_reading(form, tmp_path):
    path = tmp_path / "r.csv"
    assert np.allclose(read(path, lines(form, VALUES) + "Total,96.5\nMean value,1.5\n"), VALUES)
    assert "'Total,96.5', was not taken" in read_numbers(path, [64]).remarks[0]


def test_a_footer_is_named(tmp_path):
    (tmp_path / "r.txt").write_text(lines("{v}") + "OVERLOAD\n")
    recording = load_recording(tmp_path / "r.txt", "walsh", 8)
    assert "line 65, 'OVERLOAD', was not taken" in reconstruct(recording, "preview").notes[0]


def test_an_empty_row_that_makes_the_count_right_keeps_its_place(tmp_path):
    text = lines("{k},{v}", VALUES).replace(f"20,{VALUES[20]}", ",")
    assert np.flatnonzero(np.isnan(read(tmp_path / "r.csv", text))).tolist() == [20]


@pytest.mark.parametrize(("place", "entry"), [(0, "3l"), (40, "12,5"), (63, "1O"), (20, "")])
def test_a_spoilt_entry_of_an_order_is_named(place, entry, tmp_path):
    entries = [entry if k == place else str(k * 37 % 64) for k in range(64)]
    (tmp_path / "order.txt").write_text("\n".join(entries))
    with pytest.raises(InputError, match=f"line {place + 1}:"):
        read_order(tmp_path / "order.txt")


@pytest.mark.parametrize("header", [[], ["order"]])
@pytest.mark.parametrize("count", [40, 64])
def test_a_first_entry_of_an_order_that_passes_for_a_header_is_named(header, count, tmp_path):
    entries, path = [str((5 + k * 37) % 64) for k in range(64)], tmp_path / "order.txt"

    def told(first):
        path.write_text("\n".join([*header, first, *entries[1:]]))
        values = np.append(100, np.cos(np.arange(count - 1)))
        try:
            recording = load_recording(values, "hadamard", 8, order=path, pairing="differenced")
        except InputError as error:
            return str(error)
        return " ".join(reconstruct(recording, "preview").notes)

    assert f"in the order, line {len(header) + 1}" in told("about 5")
    assert "in the order" not in told("5")


def sheet(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[f"={v}*2"] for v in VALUES], "formula without a stored value"),
        ([[k, f"={v}*2"] for k, v in enumerate(VALUES)], "formula without a stored value"),
        ([["=1/2" if k == 9 else v] for k, v in enumerate(VALUES)], "line 10: '=1/2' is a formula"),
        ([[k, "ERR" if k < 9 else v] for k, v in enumerate(VALUES)], "line 1: 'ERR'"),
    ],
)
def test_a_sheet_names_what_it_lacks(rows, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(sheet(tmp_path / "r.xlsx", rows))


RANGED = [(v, "mW") if v > 0.5 or not k else (1e3 * v, "µW") for k, v in enumerate(VALUES.tolist())]
IN_UNITS = {
    "after": "".join(f"{k},{v},{unit}\n" for k, (v, unit) in enumerate(RANGED)),
    "before": "".join(f"{k}\t{unit}\t{v}\n" for k, (v, unit) in enumerate(RANGED)),
    "header": "n,Power (dBm)\n" + lines("{k},{v}", DBM),
    "line of units": "n;Power\n-;dBm\n" + lines("{k};{v}", DBM),
    "dashes": "Time,Power (dBm)\n,-\n" + lines("12:00:{k:02},{v}", DBM),
    "brackets": "n,Power (dBm)\n" + lines("{k},({v})", -DBM),
    "preamble": "Unit: dBm\n\n" + lines("{v}", DBM),
    "behind each": lines("{v} dBm", DBM),
    "mixed": lines("{k},{v},dBm", DBM[:30]) + lines("3{k:02},{v},uW", 1e3 * VALUES[30:]),
    "one column": "Power (dBm)\n" + lines("{v}", DBM),
    "spaces": "Time (s)  Power [dBm]\n" + lines("{t} {v}", DBM),
    "a setting's unit": "Gain unit: dB\n\nn,volts\n" + lines("{k},{v}", VALUES),
    "a level": "Source power (dBm): 10\n" + lines("{v}", VALUES),
    "settings above": "Attenuator units,dBm\nTime (s),Signal (V)\n" + lines("{t},{v}", VALUES),
    "labels": "".join(f"{k},{v},{'HV'[k % 2]}\n" for k, v in enumerate(VALUES)),
    "energies": "".join(f"{v} {unit[:-1]}J\n" for v, unit in RANGED),
    "a gain": "n,PDA36A at 30 dB\n" + lines("{k},{v}", VALUES),
    "a laser": "Laser: 10 dBm\n\nn,V\n" + lines("{k},{v}", VALUES),
}


@pytest.mark.parametrize("form", IN_UNITS)
def test_units_are_converted(form, tmp_path):
    assert np.allclose(read(tmp_path / "r.csv", IN_UNITS[form]), VALUES)


@pytest.mark.parametrize("unit", ["V", "OVER"])
def test_a_unit_of_another_kind_is_named(unit, tmp_path):
    text = lines("{k},{v},mW", VALUES).replace(f"{VALUES[9]},mW", f"{VALUES[9]},{unit}")
    with pytest.raises(InputError, match=f"line 10: the unit '{unit}'"):
        read(tmp_path / "r.csv", text)


LISTED = VALUES.tolist()
STAMPS = [f"2024-03-05T12:{k // 60:02}:{k % 60:02}" for k in range(64)]
JSONS = {
    "pandas": {"t": dict(enumerate(range(64))), "v": dict(enumerate(LISTED))},
    "sorted keys": {str(k): LISTED[k] for k in sorted(range(64), key=str)},
    "by index": {str(k): {"t": k, "v": v} for k, v in enumerate(LISTED)},
    "split": {
        "columns": ["t", "v"],
        "index": [*range(64)],
        "data": [*zip(STAMPS, LISTED, strict=True)],
    },
    "pairs": [*zip(STAMPS, LISTED, strict=True)],
    "header": [["t", "v"], *zip(range(64), LISTED, strict=True)],
    "by time": dict(zip(STAMPS, LISTED, strict=True)),
    "own keys": [{f"frame{k}": v} for k, v in enumerate(LISTED)],
    "units": [{"t": k, "v": v, "unit": unit} for k, (v, unit) in enumerate(RANGED)],
    "decibels twice": {"power_dBm": DBM.tolist(), "unit": "dBm"},
    "in the settings": {"meta": {"unit": "dBm"}, "readings": DBM.tolist()},
    "one unit": {"units": "dBm", "time": [*range(64)], "readings": DBM.tolist()},
    "settings": {"units": ["s", "V"], "roi": [0, 0, 8, "auto"], "v": LISTED},
    "sorted names": {f"run1_p{k}": LISTED[k] for k in sorted(range(64), key=str)},
    "decibels": {"power_dBm": DBM.tolist()},
}


@pytest.mark.parametrize("form", JSONS)
def test_json(form, tmp_path):
    assert np.allclose(read(tmp_path / "r.json", json.dumps(JSONS[form])), VALUES)


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        ([{"run": "a"}, *({"v": v} for v in LISTED)], "line 1"),
        ([*LISTED[:9], [1, 2], *LISTED[10:]], "item 9"),
        ([[k, v] if k != 9 else [v] for k, v in enumerate(LISTED)], "item 9"),
        ([[k, v if k != 9 else "x"] for k, v in enumerate(LISTED)], "item 9"),
    ],
)
def test_an_odd_item_of_json_is_named(tree, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "r.json", json.dumps(tree))


HEADS = {
    "rigol": ("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-5.0e-03,1.0e-05\n", "CH2", ","),
    "pico": ("Time,Channel A,Channel B\n(ms),(V),(V)\n\n", "channel b", ""),
    "tek": ("Vertical Scale,0.2,2\nLabel,,\nTIME,CH1,CH2\n", "CH2", ""),
    "tek, labelled": ("Label,lamp,light\nTIME,CH1,CH2\n", "CH2", ""),
    "tek, by label": ("Label,lamp,light\nTIME,CH1,CH2\n", "light", ""),
    "ten channels": ("Time(s),CH10(V),CH1(V)\n", "CH1", ""),
}


@pytest.mark.parametrize("maker", HEADS)
def test_a_channel_by_the_name_that_its_maker_gives(maker, tmp_path):
    head, name, end = HEADS[maker]
    text = head + "".join(f"{k},{1 - v},{v}{end}\n" for k, v in enumerate(VALUES))
    assert np.allclose(read(tmp_path / "r.csv", text, column=name), VALUES)


@pytest.mark.parametrize(("groups", "samples"), [(64, 1), (64, 10), (32, 2)])
def test_tdms_with_many_groups(groups, samples, tmp_path):
    parts = np.split(np.repeat(VALUES, groups * samples // 64), groups)
    with TdmsWriter(tmp_path / "r.tdms") as writer:
        for k, part in enumerate(parts):
            both = {"Dev1/ai0": part, "Dev1/ai1": 1 - part}.items()
            writer.write_segment([ChannelObject(f"Untitled {k}", *each) for each in both])
    assert np.allclose(read(tmp_path / "r.tdms", column="Dev1/ai0"), VALUES)


def test_a_few_frames_of_many_samples_are_no_film(tmp_path):
    with TdmsWriter(tmp_path / "r.tdms") as writer:
        for k, value in enumerate(VALUES[:32]):
            writer.write_segment([ChannelObject(f"frame {k}", "ai0", np.full(4, value))])
    assert np.allclose(read(tmp_path / "r.tdms")[:32], VALUES[:32])


def test_a_named_dataset_is_read_whatever_is_beside_it(tmp_path, h5py):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["y"] = VALUES
    with h5py.File(path := tmp_path / "r.h5", "w") as file:
        file["run/y"], file["entry/signal"] = VALUES, h5py.SoftLink("/run/y")
        file["far"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/y")
        file["near"] = h5py.SoftLink("/far")
        file.create_dataset("masks", (2000, 1080, 1920), "u1", chunks=(1, 1080, 1920))
        options = {"chunks": (8,), "compression": 32001, "allow_unknown_filter": True}
        file.create_dataset("camera", (8,), "u2", **options).id.write_direct_chunk((0,), bytes(9))
    for name in ("y", "run", "run.y", "/run/y", "entry/signal"):
        assert np.array_equal(read(path, variable=name), VALUES)
    for name, words in {None: "camera .* `variable`", "masks": "2 GB", "near": "no array"}.items():
        with pytest.raises(InputError, match=words):
            read(path, variable=name)


@pytest.mark.parametrize("name", ["r.npz", "r.mat"])
def test_a_named_array_is_read_beside_one_past_the_limit(name, tmp_path, monkeypatch):
    both = {"y": VALUES, "masks": np.ones((99, 99))}
    savemat(tmp_path / name, both) if "mat" in name else np.savez(tmp_path / name, **both)
    monkeypatch.setattr("spcam.io.containers.MAX_BYTES", 5000)
    assert np.array_equal(read(tmp_path / name, variable="y"), VALUES)


@pytest.mark.parametrize("sets", [70, 128, 300])
def test_more_sets_than_patterns_in_rows(sets):
    film = np.outer(1 + np.sin(np.arange(sets) / 9) / 10, VALUES)
    for stored in (film, film.T):
        assert np.allclose(load_recording(stored, "walsh", 8, pairing="differenced").values, film)
