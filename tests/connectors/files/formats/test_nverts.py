import gzip

import pytest

from stream_sparsifier import InputError
from tests.support.files import read_events, read_sets, saved


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "mail").mkdir()
    saved(folder / "mail-nverts.txt", "2\n3\n1\n")
    saved(folder / "mail-simplices.txt.gz", gzip.compress(b"1\n2\n2\n3\n4\n5\n"))
    saved(folder / "mail-times.txt", "30\n10\n10\n")
    return folder


@pytest.mark.parametrize("name", ["", "mail", "mail-nverts.txt", "mail-simplices.txt.gz", "mail-times.txt"])
def test_any_of_its_names_replays_it_in_time_order(folder, name):
    events = [(set(event["vertices"]), event["timestamp"]) for event in read_events(folder / name)]
    assert events == [({2, 3, 4}, 10), ({5}, 10), ({1, 2}, 30)]


def test_without_times_the_order_is_that_of_the_file(folder, caplog):
    (folder / "mail-times.txt").unlink()
    assert read_sets(folder) == [{1, 2}, {2, 3, 4}, {5}]
    assert "is missing" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("nverts", "2\n3\n2\n", "nverts.txt:3: .*ends before"),
        ("nverts", "2\n3\n", "simplices.txt.gz:6: the file goes on"),
        ("nverts", "2\nx\n", "nverts.txt:2: a whole number is due"),
        ("nverts", "999999999999\n", "limit of 100,000"),
        ("times", "1\n2\n", "nverts.txt:3: .*has no time"),
        ("times", "1\nnoon\n", "times.txt:2: the time 'noon'"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(folder, name, text, message):
    saved(folder / f"mail-{name}.txt", text)
    with pytest.raises(InputError, match=message):
        read_events(folder)
