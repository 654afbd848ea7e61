import csv
import json
import re
import subprocess
import time

import pytest

import idspolar
from support import COMMAND, GOLDEN, run_command

SWEEP = [
    "simulate",
    "--code",
    "short-moderate",
    "--scale",
    "1.9,1.6",
    "--errors",
    15,
    "--frames",
    2000,
]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    run_command(*SWEEP, "-o", folder / "fer.csv", "--plot", folder / "fer.png")
    return folder / "fer.csv"


def test_the_sweep_gives_the_librarys_counts_and_a_plot(undisturbed, code):
    counts = idspolar.simulate(code, code.channel._scaled(1.9), errors=15, frames=2000)
    first = rows(undisturbed)[0]
    assert (int(first["frames"]), int(first["lost"])) == (counts.frames, 15)
    assert float(first["fer_low"]) < counts.fer < float(first["fer_high"])
    assert undisturbed.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_killed_sweep_resumes_to_the_same_counts(undisturbed, tmp_path):
    path = tmp_path / "fer.csv"
    with subprocess.Popen([*COMMAND, *map(str, SWEEP), "--threads", "1", "-o", path]) as process:
        while not path.exists():
            time.sleep(0.005)
        process.kill()
    run_command(*SWEEP, "-o", path)
    assert rows(path) == rows(undisturbed)


def test_a_spreadsheets_copy_resumes_and_keeps_its_notes(undisturbed, tmp_path):
    path = tmp_path / "fer.csv"
    run_command(*SWEEP[:-1], 30, "-o", path)
    with path.open(newline="") as file:
        lines = [";".join([*cells, "note"]) for cells in csv.reader(file)]
    path.write_bytes("\r\n".join([*lines, ""]).encode("utf-16"))
    run_command(*SWEEP, "-o", path)
    assert rows(path) == [row | {"note": "note"} for row in rows(undisturbed)]


def as_excel_saves(path, encoding, headings, notes):
    head, *lines = csv.reader(path.read_text().splitlines())
    for cells in lines:
        cells[:] = [re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell) for cell in cells] + notes
    with path.open("w", encoding=encoding, newline="") as file:
        table = [["Messung vom Montag"], [], head + headings, *lines, ["Summe", "", "2"]]
        csv.writer(file, delimiter=";").writerows(table)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_excels_copy_resumes_and_is_written_in_one_dialect(undisturbed, encoding, tmp_path):
    path = tmp_path / "fer.csv"
    run_command(*SWEEP[:-1], 30, "-o", path)
    as_excel_saves(
        path, encoding, ["", "note", "note", "lost"], ["größer", "a; b", "1,5", "€", "x"]
    )
    # The second point is not run again, so its row must be converted without being recorded.
    run_command(*SWEEP[:4], "1.9", *SWEEP[5:], "-o", path)
    title, head, first, second, total = csv.reader(path.read_text("utf-8").splitlines())
    assert (title[0], total[:3]) == ("Messung vom Montag", ["Summe", "", "2"])
    assert head[-5:] == ["", "note", "note", "lost", ""]
    assert first[-5:] == second[-5:] == ["größer", "a; b", "1.5", "€", "x"]
    assert first[:-5] == list(rows(undisturbed)[0].values())
    assert (second[head.index("rate")], second[head.index("frames")]) == ("0.484375", "30")


def with_another_window(tmp_path):
    document = json.loads((GOLDEN / "guarded.json").read_text())
    document["guards"]["window"] -= 1
    (tmp_path / "other.json").write_text(json.dumps(document))
    return tmp_path / "other.json"


def test_a_code_with_other_receiver_settings_does_not_resume(tmp_path):
    for code, frames in ((GOLDEN / "guarded.json", 7), (with_another_window(tmp_path), 5)):
        run_command("simulate", "--code", code, "--frames", frames, "-o", tmp_path / "fer.csv")
    assert [row["frames"] for row in rows(tmp_path / "fer.csv")] == ["7", "5"]


def test_a_file_of_version_1_0_0_resumes_but_not_for_other_settings(tmp_path):
    path = tmp_path / "fer.csv"
    path.write_bytes((GOLDEN / "results-1.0.0.csv").read_bytes())
    codes = [
        with_another_window(tmp_path),
        "short-moderate",
        "guarded-moderate",
        GOLDEN / "guarded.json",
    ]
    run_command("simulate", *(f"--code={code}" for code in codes), "--frames", 5, "-o", path)
    assert [row["frames"] for row in rows(path)] == ["20", "20", "20", "5"]


def test_a_dask_cluster_gives_the_same_counts(undisturbed, tmp_path):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        run_command(*SWEEP, "--scheduler", cluster.scheduler_address, "-o", tmp_path / "fer.csv")
    assert rows(tmp_path / "fer.csv") == rows(undisturbed)


def test_a_name_that_looks_like_a_formula_stays_text(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code.save("=1+1.json")
    run_command("simulate", "--code", "=1+1.json", "--frames", 5, "-o", "fer.csv")
    assert rows(tmp_path / "fer.csv")[0]["code"] == "'=1+1.json"


def test_another_file_is_not_overwritten(tmp_path):
    (tmp_path / "notes.csv").write_text("my,notes\n")
    assert "choose another output" in run_command(*SWEEP, "-o", tmp_path / "notes.csv", status=2)[1]
    assert (tmp_path / "notes.csv").read_text() == "my,notes\n"


def test_rates_are_designed_and_swept():
    output, _ = run_command(
        "simulate", "-c", "0,0.02,0", "--length", 256, "--rates", "0.25,0.5", "--frames", 50
    )
    assert [line.split(", ")[2] for line in output.decode().splitlines()] == [
        "rate 0.2500",
        "rate 0.5000",
    ]
