"""Ids, dates, weights and totals that no header names must not become vertices."""

import json
import random
import re
import shlex

import pandas as pd
import pytest

from stream_sparsifier import InputError
from tests.support.files import read_sets, read_weights, run, saved

HERBS = ["basil", "chives", "dill", "mint", "sage", "sorrel", "thyme"]
BASKETS = [random.Random(seed).sample(HERBS, 2 + seed % 3) for seed in range(9)]
SETS = list(map(set, BASKETS))
PAIRS = [(u, (u + step) % 7) for step in (1, 2) for u in range(7)]
WORD_EDGES = [(HERBS[u], HERBS[v], 1 + u % 3) for u, v in PAIRS]
EXPLODED = pd.Series(BASKETS, name="items").explode()


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def crosstab():
    return pd.crosstab(EXPLODED.index.to_numpy(), EXPLODED.to_numpy(), margins=True)


ROWS = {
    "id last": lambda n, items: [*items, f"R{n}"],
    "number last": lambda n, items: [*items, 700 + n],
    "id second": lambda n, items: [items[0], f"R{n}", *items[1:]],
    "id after padding": lambda n, items: [*items, *["NULL"] * (4 - len(items)), f"R{n}"],
    "date first": lambda n, items: [f"2024-05-0{1 + n // 2}", *items],
    "date and id": lambda n, items: [f"2024-05-0{1 + n // 2}", f"R{n}", *items],
    "id and date": lambda n, items: [f"R{n}", f"5/{1 + n // 2}/2024", *items],
}


@pytest.mark.parametrize("way", ROWS)
def test_ids_and_dates_are_left_out_wherever_they_stand(tmp_path, caplog, way):
    path = saved(tmp_path / "a.csv", text_of(ROWS[way](n, items) for n, items in enumerate(BASKETS)))
    assert read_sets(path) == SETS
    assert "--format lines" in caplog.text
    assert read_sets(path, layout="wide", header=False) == SETS


TABLES = {
    "ids under V1": lambda: pd.DataFrame([f"R{n}", *items] for n, items in enumerate(BASKETS)).add_prefix("V").to_csv(),
    "named id last": lambda: pd.DataFrame(BASKETS, columns=list("wxyz")).assign(basket=range(9)).to_csv(index=False),
    "exploded": EXPLODED.to_csv,
    "stacked": lambda: pd.DataFrame(BASKETS).stack().dropna().to_csv(),
    "both totals": lambda: crosstab().to_csv(),
    "row of totals": lambda: crosstab().drop(columns="All").to_csv(),
    "keyed lists": lambda: "".join(f"{n}: {items}\n" for n, items in enumerate(BASKETS)),
}


@pytest.mark.parametrize("way", TABLES)
def test_only_the_items_are_vertices(tmp_path, way):
    assert read_sets(saved(tmp_path / "a.csv", TABLES[way]())) == SETS


@pytest.mark.parametrize(
    "text",
    [TABLES["exploded"](), TABLES["stacked"](), text_of((n, (n + 2) % 7, float(n + 9)) for n in range(7)) + "7,1,\n"],
    ids=["exploded", "stacked", "index among numbers"],
)
def test_the_options_that_a_warning_names_give_the_same_result(tmp_path, caplog, text):
    path = saved(tmp_path / "a.csv", text)
    guessed = run("replay", path).stdout
    options = shlex.split(re.search(r"; (--.*) confirms that", caplog.text)[1])
    assert run("replay", path, *options).stdout == guessed


@pytest.mark.parametrize(
    "rows", [[(0, 1, "tea"), (1, 2, "jam"), (0, 2, "tea")], [(1, 3, 5), (1, 5, 6), (2, 3, 6), (2, 4, 5)]]
)
def test_sorted_hyperedges_are_no_table(tmp_path, rows):
    assert read_sets(saved(tmp_path / "a.csv", text_of(rows))) == list(map(set, rows))


def test_a_shuffled_index_is_left_out(tmp_path):
    rows = [(4, 1, 2, ""), (0, 2, 5, 3.0), (2, 1, 3, ""), (5, 3, 4, 1.0), (1, 4, 5, ""), (3, 0, 1, "")]
    assert read_sets(saved(tmp_path / "a.csv", text_of(rows))) == [set(row[1:]) - {""} for row in rows]


def test_an_option_names_the_id_that_ends_each_row(tmp_path):
    path = saved(tmp_path / "a.csv", "a,b,x\nb,c,d,y\n")
    assert read_sets(path, layout="wide", edge_column="last") == [set("ab"), set("bcd")]


def test_columns_that_each_have_their_own_labels_are_all_vertices(tmp_path):
    rows = [(f"u{n % 3}", f"i{n}", f"t{n % 2}") for n in range(8)]
    assert read_sets(saved(tmp_path / "a.txt", text_of(rows, " "))) == list(map(set, rows))


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame(WORD_EDGES).to_csv(),
        pd.DataFrame(WORD_EDGES, columns=["V1", "V2", "V3"]).astype({"V3": float}).to_csv(index=False),
        "protein1 protein2 combined_score\n" + text_of(WORD_EDGES, " "),
        json.dumps(WORD_EDGES),
        "\n".join(map(str, WORD_EDGES)),
    ],
    ids=["frame", "R", "score", "JSON", "tuples"],
)
def test_a_number_after_two_words_is_their_weight(tmp_path, caplog, text):
    path = saved(tmp_path / "a.txt", text)
    assert read_weights(path) == {frozenset((u, v)): weight for u, v, weight in WORD_EDGES}
    assert "weight" in caplog.text
    assert set(read_weights(path, weight_column="").values()) == {1}


def test_a_count_after_any_number_of_words_is_their_weight(tmp_path):
    path = saved(tmp_path / "a.txt", "a b 2\nb c d 5\na d 2\n")
    assert read_weights(path) == {frozenset("ab"): 2, frozenset("bcd"): 5, frozenset("ad"): 2}


@pytest.mark.parametrize(
    ("rows", "weight"),
    [
        ([(u, v, 900 * n) for n, (u, v) in enumerate(PAIRS)], 1),
        ([(u, v, 0.5, 2000 + n) for n, (u, v) in enumerate(PAIRS)], 0.5),
    ],
)
def test_times_need_not_look_like_dates(tmp_path, rows, weight):
    assert read_weights(saved(tmp_path / "a.txt", text_of(rows, " "))) == dict.fromkeys(map(frozenset, PAIRS), weight)


def test_the_times_of_spmf_are_no_items(tmp_path):
    assert read_sets(saved(tmp_path / "a.txt", "1 2|10\n2 3 4|11\n")) == [{1, 2}, {2, 3, 4}]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (text_of((u, v, 5000 - 100 * u) for u, v in PAIRS), "--time-column 3"),
        (pd.DataFrame(EXPLODED.items()).to_csv(index=False), "--edge-column"),
        (text_of(((item, n) for n, item in EXPLODED.items()), "\t"), "--edge-column 2 --vertex-column 1"),
    ],
    ids=["weights or times", "long under numbers", "vertex first"],
)
def test_stops_where_the_values_allow_two_readings(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        read_sets(saved(tmp_path / "a.txt", text))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("who,what\n", "a header with no rows"),
        (text_of((n, HERBS.index(item)) for n, item in EXPLODED.items()), "--edge-column 1"),
        ("tea jam\njam #new tea\n", "--hash-labels"),
        ("1,7\n2,8\n1,9\n3,7\n", "--edge-column 1"),
    ],
    ids=["one row", "long table of numbers", "one hashtag", "a few pairs"],
)
def test_warns_where_plain_lines_may_be_something_else(tmp_path, caplog, text, advice):
    assert read_sets(saved(tmp_path / "a.csv", text))
    assert advice in caplog.text


def test_a_header_alone_gives_no_hyperedge(tmp_path, caplog):
    assert read_sets(saved(tmp_path / "a.csv", "Item1,Item2,Item3\n")) == []
    assert "no hyperedge" in caplog.text
