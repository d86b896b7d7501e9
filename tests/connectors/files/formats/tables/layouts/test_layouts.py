"""Tables as pandas really writes them, and as R and spreadsheets do."""

import random
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from stream_sparsifier import Hypergraph, InputError
from tests.support.files import parse_lines, read_sets, read_weights, run, saved, weights_of

FRUIT = ["apple", "blood orange", "cherry", "date", "elder", "fig", "grape", "kiwi", "lime", "mango", "olive", "pear"]
WORDS = [name.replace(" ", "_") for name in FRUIT]
IDS = list(range(101, 113))


def baskets(labels, count=14):
    rng = random.Random(count)
    return [rng.sample(labels, 2 + number % 3) for number in range(count)]


def long(sets, edge="order_id", vertex="product"):
    return pd.DataFrame([(500 + n, item) for n, items in enumerate(sets) for item in items], columns=[edge, vertex])


def one_hot(sets):
    return pd.DataFrame([{label: label in items for label in sorted(set().union(*sets))} for items in sets])


def listed(sets, convert=list, name="items"):
    return pd.DataFrame({"order": range(len(sets)), name: list(map(convert, sets))})


def with_ids(sets, ids):
    return pd.DataFrame(sets, index=ids)


def named(sets):
    return pd.DataFrame(sets).rename(columns=lambda number: f"Item {number + 1}")


def visits(sets):
    rows = [(n % 5, f"2024-03-{1 + n:02}", item) for n, items in enumerate(sets) for item in items]
    return pd.DataFrame(rows, columns=["customer_id", "date", "item"]).sample(frac=1, random_state=0)


def like_r(sets, separator, header):
    rows = [[f'"{n}"', *(f'"{i}"' if isinstance(i, str) else str(i) for i in s)] for n, s in enumerate(sets, 1)]
    return "".join(separator.join(row) + "\n" for row in [header, *(row + ["NA"] * (5 - len(row)) for row in rows)])


R_NAMES = ['"V1"', '"V2"', '"V3"', '"V4"']
WRITERS = {
    "frame": lambda s: pd.DataFrame(s).to_csv(),
    "frame saved twice": lambda s: pd.DataFrame(s).reset_index(names="Unnamed: 0").to_csv(),
    "frame without index": lambda s: pd.DataFrame(s).to_csv(index=False),
    "frame without either": lambda s: pd.DataFrame(s).to_csv(index=False, header=False),
    "frame with only its index": lambda s: pd.DataFrame(s).to_csv(header=False),
    "frame with tabs and NA": lambda s: pd.DataFrame(s).to_csv(sep="\t", na_rep="NA"),
    "padded with NaN": lambda s: pd.DataFrame(s).to_csv(index=False, header=False, na_rep="NaN"),
    "padded with None": lambda s: pd.DataFrame(s).to_csv(index=False, header=False, na_rep="None", sep=";"),
    "padded with a dash": lambda s: pd.DataFrame(s).to_csv(index=False, header=False, na_rep="-"),
    "numbered header": lambda s: named(s).to_csv(index=False),
    "numbered header and id": lambda s: named(s).rename_axis("TransactionID").to_csv(sep=";"),
    "numbered header under a title": lambda s: "Baskets of May,,,\n,,,\n" + named(s).to_csv(index=False),
    "ids and no header": lambda s: with_ids(s, [f"B-{n:03}" for n in range(len(s))]).to_csv(header=False),
    "rows longer than the header": lambda s: (
        "tid,items\n" + "".join(f"{n},{','.join(map(str, i))}\n" for n, i in enumerate(s))
    ),
    "write.csv": lambda s: like_r(s, ",", ['""', *R_NAMES]),
    "write.table": lambda s: like_r(s, " ", R_NAMES),
    "long with index": lambda s: long(s).to_csv(),
    "long with plurals": lambda s: long(s, "Transactions", "Items").to_csv(index=False),
    "long with a row id": lambda s: long(s, "slip").assign(qty=2).rename_axis("id").to_csv(),
    "long with a customer": lambda s: long(s, "BillNo", "Itemname").assign(CustomerID=7, Price=1.5).to_csv(index=False),
    "long with a gap": lambda s: pd.concat([long(s), pd.DataFrame({"order_id": [500]})]).to_csv(index=False),
    "long with NA": lambda s: pd.concat([long(s), pd.DataFrame({"order_id": [500]})]).to_csv(na_rep="NA"),
    "long by customer and date": lambda s: visits(s).to_csv(index=False),
    "one-hot": lambda s: one_hot(s).to_csv(index=False),
    "one-hot with index": lambda s: one_hot(s).astype(int).to_csv(),
    "one-hot of floats": lambda s: one_hot(s).astype(float).to_csv(index=False),
    "one-hot with gaps": lambda s: one_hot(s).map(lambda flag: "x" if flag else "").rename_axis("basket").to_csv(),
    "crosstab": lambda s: pd.crosstab(long(s + s[:0]).order_id, long(s)["product"]).to_csv(),
    "counts": lambda s: (one_hot(s).astype(int) * 3).rename_axis("order_id").to_csv(),
    "incidence matrix": lambda s: one_hot(s).T.astype(int).add_prefix("e").rename_axis("node").to_csv(),
    "lists": lambda s: listed(s).to_csv(index=False),
    "lists alone": lambda s: listed(s)[["items"]].to_csv(index=False),
    "lists in a series": lambda s: pd.Series(s).to_csv(),
    "lists under any name": lambda s: listed(s, name="stuff").to_csv(),
    "tuples": lambda s: listed(s, tuple).to_csv(index=False),
    "frozensets": lambda s: listed(s, frozenset).to_csv(index=False),
    "arrays": lambda s: listed(s, np.array).to_csv(index=False),
    "NumPy scalars": lambda s: listed(s, lambda items: list(np.array(items))).to_csv(index=False),
    "joined by commas": lambda s: listed(s, lambda items: ", ".join(map(str, items))).to_csv(index=False),
    "joined by semicolons": lambda s: listed(s, lambda items: ";".join(map(str, items)), "tags").to_csv(index=False),
    "joined, with no header": lambda s: listed(s, lambda items: "|".join(map(str, items))).to_csv(
        index=False, header=False
    ),
    "joined after a tab": lambda s: listed(s, lambda i: ",".join(map(str, i))).to_csv(
        index=False, header=False, sep="\t"
    ),
}


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
@pytest.mark.parametrize("labels", [FRUIT, IDS], ids=["words", "numbers"])
@pytest.mark.parametrize("way", WRITERS)
def test_reads_the_baskets_however_they_were_saved(tmp_path, way, labels, name):
    sets = baskets(labels)
    path = saved(tmp_path / name, WRITERS[way](sets))
    assert read_weights(path) == weights_of(Hypergraph.from_edges((items, 1) for items in sets))


@pytest.mark.parametrize("way", WRITERS)
def test_the_options_that_a_warning_names_confirm_the_reading(tmp_path, way, caplog):
    path = saved(tmp_path / "a.csv", WRITERS[way](baskets(FRUIT)))
    guessed = parse_lines(run("replay", path).stdout)
    if found := re.search(r"; (--.*) confirms that", caplog.text):
        caplog.clear()
        assert parse_lines(run("replay", path, *shlex.split(found[1])).stdout) == guessed
        assert "confirms" not in caplog.text


@pytest.mark.parametrize(
    ("text", "sets"),
    [
        ("1 2 3\n2 3 4\n1 3 5\n", [{1, 2, 3}, {2, 3, 4}, {1, 3, 5}]),
        ("0,1,2\n1,2,3\n2,3,4\n", [{0, 1, 2}, {1, 2, 3}, {2, 3, 4}]),
        (
            "DE FR NA\nUS CA NA\nZA BW NA\nFR US ZA\n",
            [{"DE", "FR", "NA"}, {"US", "CA", "NA"}, {"ZA", "BW", "NA"}, {"FR", "US", "ZA"}],
        ),
        (
            "nan,dal,rice\ndal,roti,nan\nrice,nan,roti\n",
            [{"nan", "dal", "rice"}, {"dal", "roti", "nan"}, {"rice", "nan", "roti"}],
        ),
        ("dal nan\nrice dal nan\n", [{"dal", "nan"}, {"rice", "dal", "nan"}]),
        ("v1 v2 v3\nv2 v4 v5\n", [{"v1", "v2", "v3"}, {"v2", "v4", "v5"}]),
        ("1.0 1.5\n2.0 1.0 3.1\n", [{"1.0", "1.5"}, {"2.0", "1.0", "3.1"}]),
        ("cart,book\nbook,pen,ink\nink,cart\n", [{"cart", "book"}, {"book", "pen", "ink"}, {"ink", "cart"}]),
        ("u v\nv w\nw x\n", [{"u", "v"}, {"v", "w"}, {"w", "x"}]),
        ("PAR1 PAR2\n", [{"PAR1", "PAR2"}]),
        ("(none) tea\ntea jam\n", [{"(none)", "tea"}, {"tea", "jam"}]),
        ("#1 2 3\n#note\n4 5 #done\n", [{4, 5}]),
        ("order,item\n1,NA\n1,DE\n2,FR\n2,NA\n", [{"NA", "DE"}, {"FR", "NA"}]),
        ("order,item\n1,nan\n1,dal\n", [{"nan", "dal"}]),
        ('"order","item"\n1,"NA"\n1,"tea"\n', [{"NA", "tea"}]),
        ('paper,author\n1,"Lee, A"\n1,"Roy, B"\n2,"Lee, A"\n', [{"Lee, A", "Roy, B"}, {"Lee, A"}]),
        ("order,item\n1,a|b\n1,c|d\n", [{"a|b", "c|d"}]),
        ('edge,node\n1,"(0, 1)"\n1,"(0, 2)"\n', [{"(0, 1)", "(0, 2)"}]),
    ],
)
def test_plain_files_stay_plain(tmp_path, text, sets):
    assert read_sets(saved(tmp_path / "a.txt", text)) == sets


@pytest.mark.parametrize(
    ("text", "options", "sets"),
    [
        ("a,b,NA,NA\nb,c,d,e\n", {"format": "lines"}, [{"a", "b", "NA"}, set("bcde")]),
        ("order,item\n1,NA\n1,11.0\n", {"verbatim": True}, [{"NA", "11.0"}]),
        ("a,b,void\nb,c,d\n", {"missing": ("void",)}, [set("ab"), set("bcd")]),
        ("order,item\n1,a/b\n1,c\n", {"list_separator": "/"}, [set("abc")]),
        (
            "who,when,what\nx,1,a\nx,2,b\nx,1,c\n",
            {"edge_column": "who,when", "vertex_column": "what"},
            [set("ac"), {"b"}],
        ),
        ("p,q,r\na,b,c\n", {"vertex_column": "p,r"}, [set("ac")]),
        ("a,b,c\nd,e,f\n", {"layout": "wide", "edge_column": "1"}, [set("bc"), set("ef")]),
        ("a,b,c\nd,e,f\n", {"layout": "wide", "header": True}, [set("def")]),
        ("a b 2\nb c d 3\n", {"weight_column": "last"}, [set("ab"), set("bcd")]),
        ("1 0 1\n0 1 1\n", {"layout": "rows"}, [{1, 3}, {2, 3}]),
        ("1 0 1\n0 1 1\n", {"layout": "columns"}, [{1}, {2}, {1, 2}]),
        ("my baskets\na b\n", {"skip_lines": 1}, [set("ab")]),
        ("Boxes of the week\n1 a\n1 b\n2 a\n2 c\n", {"header": False}, [set("ab"), set("ac")]),
        ("Boxes\n\n1;a\n1;b\n2;a\n2;c\n", {"header": False}, [set("ab"), set("ac")]),
        ("# boxes, by item\n#1,a\n#1,b\n", {"header": False}, [set("ab")]),
    ],
)
def test_an_option_wins(tmp_path, text, options, sets):
    assert read_sets(saved(tmp_path / "a.txt", text), **options) == sets


def test_two_readings_are_shown_with_the_option_for_each(tmp_path):
    with pytest.raises(InputError, match=r"--layout rows .*\{1, 3\}.*--layout columns .*\{1, 2\}"):
        read_sets(saved(tmp_path / "a.txt", "1 0 1 0\n1 1 0 0\n0 1 1 1\n"))


def test_a_printed_array_that_was_shortened_is_refused(tmp_path):
    with pytest.raises(InputError, match=r":3: .*shortened"):
        read_sets(saved(tmp_path / "a.csv", listed([[1, 2], range(2000)], np.array).to_csv(index=False)))


def test_ids_that_begin_again_in_each_shop_are_pointed_out(tmp_path, caplog):
    read_sets(saved(tmp_path / "a.csv", "store,receipt,item\n1,1,a\n1,1,b\n2,1,c\n2,1,d\n"))
    assert "--edge-column store,receipt" in caplog.text
