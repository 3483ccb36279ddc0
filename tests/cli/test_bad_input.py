"""Bad input gets one line with the file, the place and the cause, and exit status 2. Nothing is written."""

import pytest
from railways import cli

from railsim.io.text import MAX_FILE_BYTES
from railsim.model.validation import MAX_CALLS, MAX_TRAINS

pytestmark = pytest.mark.usefixtures("folder")
HEADER = "train,station,arrival,departure\n"


def refusal(tmp_path):
    done = cli("run", "scenario.toml", "--strategy", "fcfs", "--in-process", "--out", "out")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert not (tmp_path / "out").exists()
    return done.stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("scenario.toml", '"Colby"', '"Colbi"', "disruptions[4]: unknown station 'Colbi'; did you mean 'Colby'?"),
        ("scenario.toml", '"T1"', '"T11"', "disruptions[1]: unknown train 'T11'; did you mean 'T1'?"),
        ("scenario.toml", '"T1"', '"T3"', "disruptions[1]: train 'T3' does not leave 'Aston'"),
        ("scenario.toml", 'to = "Brook"', 'to = "Dale"', "disruptions[3]: no segment joins 'Aston' to 'Dale'"),
        ("scenario.toml", "amount", "amuont", "disruptions[1].amuont: unknown key; did you mean 'amount'?"),
        ("scenario.toml", '"delay"', '"dealy"', "disruptions[1]: unknown kind 'dealy'; did you mean 'delay'?"),
        ("scenario.toml", '"15:00"', '"13:00"', "disruptions[3]: ends at 13:00, which is not after its start"),
        ("scenario.toml", '"09:50"', '"10:01"', "disruptions[1]: must be announced no later than"),
        ("scenario.toml", 'at = "11:00"', 'at = "11:05"', "disruptions[2]: must be announced no later than"),
        ("scenario.toml", '"10min"', "600", "disruptions[1].amount: '600' is not a duration"),
        ("scenario.toml", '"14:00"', '"14:60"', "disruptions[3].start: '14:60' is not a time"),
        ("scenario.toml", "speed = 80", "speed = 0", "disruptions[3].speed: should be greater than 0"),
        ("scenario.toml", "speed = 80", "speed = " + "9" * 5000, "is not valid TOML"),
        ("scenario.toml", "format = 1", "format = 2", "format: 2 is newer than this railsim reads"),
        ("scenario.toml", "line.toml", "lost.toml", "extends: there is no file lost.toml"),
        ("scenario.toml", '10:30"\n', "", "is not valid TOML"),
        ("line.toml", "format = 1", 'extends = "scenario.toml"', "extends: the files extend each other in a cycle"),
        ("line.toml", "early_arrival", "early_arival", "rules.early_arival: unknown key; did you mean 'early_arrival'"),
        ("line.toml", 'clearance = "1min"', "clearance = 0", "rules.clearance: should be greater than or equal to 1"),
        ("line.toml", "tracks = 2, per", "tracks = 0, per", "stations[2].tracks: should be greater than or equal"),
        ("line.toml", 'name = "Dale"', 'name = "Colby"', "stations[4]: 'Colby' is listed twice"),
        ("line.toml", "km = 12.5, ", "", "segments[3]: needs `km`"),
        ("line.toml", "timetable.csv", "lost.csv", "timetable: there is no file lost.csv"),
        ("timetable.csv", "T1,Brook", "T1,Broke", "line 3: train 'T1': unknown station 'Broke'; did you mean"),
        ("timetable.csv", "10:14", "10:09", "line 3: train 'T1': times run backwards"),
        ("timetable.csv", "10:34", "10:13", "line 4: train 'T1': times run backwards"),
        ("timetable.csv", "T3,Brook", "T3,Dale", "line 9: train 'T3': no segment joins 'Colby' to 'Dale'"),
        ("timetable.csv", "T3,Brook", "T4,Brook", "line 8: train 'T3' needs at least two calls"),
        ("timetable.csv", "10:34,,,2", "10:34,,,1e308", "line 2: train 'T1' needs a weight from 0 to"),
        ("timetable.csv", "min_run", "minrun", "line 1: unknown column 'minrun'; did you mean 'min_run'?"),
        ("timetable.csv", "25,,,,,,\n", "", "line 9: has 3 cells, but the header has 9; is the file cut off?"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(tmp_path, file, old, new, message):
    text = (tmp_path / file).read_text()
    assert text.count(old) == 1
    (tmp_path / file).write_text(text.replace(old, new))
    assert f"{file}: {message}" in refusal(tmp_path)


@pytest.mark.parametrize("file", ["scenario.toml", "line.toml", "timetable.csv"])
def test_an_empty_or_oversized_file(tmp_path, file):
    (tmp_path / file).write_text("")
    assert f"{file}: is empty" in refusal(tmp_path)
    with (tmp_path / file).open("wb") as opened:
        opened.truncate(MAX_FILE_BYTES + 1)
    assert f"{file}: is past the limit of {20 if file.endswith('toml') else 200} MB" in refusal(tmp_path)


@pytest.mark.parametrize("file", ["scenario.toml", "line.toml", "timetable.csv", "plan.csv"])
def test_a_file_cut_off_anywhere_gives_no_traceback(tmp_path, file):
    text, statuses = (tmp_path / file).read_text(), set()
    for length in range(0, len(text), len(text) // 25):
        (tmp_path / file).write_text(text[:length])
        statuses.add(cli("check", "scenario.toml", "plan.csv").exit_code)
    assert 2 in statuses


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda: "", "has no trains"),
        (lambda: "T,A,,\n" * (MAX_CALLS + 1), "is past the limit of 2,000,000 calls"),
        (lambda: "".join(f"{n},A,,\n" for n in range(MAX_TRAINS + 1)), "is past the limit of 100,000 trains"),
    ],
    ids=["none", "calls", "trains"],
)
def test_too_few_or_too_many(tmp_path, rows, message):
    (tmp_path / "timetable.csv").write_text(HEADER + rows())
    assert message in refusal(tmp_path)


def test_a_scenario_that_does_not_exist():
    assert "lost.toml: there is no such file" in cli("check", "lost.toml").stderr
    assert "did you mean 'tutorial'?" in cli("check", "tutoral").stderr
