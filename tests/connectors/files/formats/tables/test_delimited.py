import csv

import pytest

from connectors.files.refusals import Refusals
from stream_sparsifier import InputError
from tests.support.files import read_events, read_sets, read_weights, saved, write

ORDERS = {frozenset({"tea", 7}): 2.5, frozenset({"tea", "jam"}): 1200.0}


@pytest.mark.parametrize(
    "text",
    [
        "edge,node,weight\n1,tea,2.5\n2,tea,1200\n1,7,2.5\n2,jam,1200\n",
        "ORDER ID;Product;Weight\n1;tea;2,5\n1;7;2,50\n2;tea;1.200\n2;jam;1 200,0\n",
        'id\titem\tweight\torder_id\n1\ttea\t2.5\ta\n2\t7\t\ta\n3\ttea\t"1,200"\tb\n4\tjam\t1.2E+3\tb\n',
        'Orders, by item\n,,\n"order","item","weight"\n"1","tea","2.5"\n,,\n"1","7","2.5"\n2,tea,1200\n2,jam,1200,,\n',
        "sep=|\n order | sku | weight\n#1 | tea | 2.5\n#1 | 7 | 2.5\n#2 | tea | 1200\n#2 | jam | 1200\n#2 | NULL |\n",
        "order,thing,weight\n1,tea,2.5\n1,7,2.5\norder,thing,weight\n2,tea,1200\n2,jam,1200\n",
        'order,note,item,weight\n1,"two\nlines",tea,2.5\n1,,7,2.5\n2,,tea,1200\n2,,jam,1200\n',
    ],
)
def test_reads_tables_as_people_save_them(tmp_path, text):
    assert read_weights(saved(tmp_path / "a.csv", text)) == ORDERS


def test_options_choose_columns_by_name_or_number(tmp_path):
    rows = "tea,1,2.5\n7,1,2.5\ntea,2,1200\njam,2,1200\n"
    named = {"edge_column": "bill", "vertex_column": "Ware", "weight_column": "3"}
    assert read_weights(saved(tmp_path / "a", f"ware,Bill,sum\n{rows}"), **named) == ORDERS
    numbered = {"edge_column": "2", "vertex_column": "1", "weight_column": "3"}
    assert read_weights(saved(tmp_path / "a", rows), **numbered, header=False) == ORDERS
    with pytest.raises(InputError, match="--no-header"):
        read_weights(tmp_path / "a", **numbered)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,what\n1,tea\n1,jam\n", "--edge-column who --vertex-column what.*--layout wide --header"),
        ("order,item_id,product_id\n1,2,3\n", "--vertex-column item_id.*--vertex-column product_id"),
        ("edge,node,weight\n1,a,2\n1,b,3\n", ":2: the rows of hyperedge '1' differ in weight.*--weight-column"),
        ("edge;node;weight\n1;a;1,234\n", ":2: .*two ways.*--decimal"),
        ("edge;node;weight\n1;a;1.234\n", "--decimal"),
        ("edge,node,weight\n1,a,heavy\n", "'heavy' is not a number"),
        ("edge,node,weight\n1,a,1e-999\n", "outside the limits"),
        ("edge,node,weight\n1,a,2,5\n", ":2: the row has 4 cells"),
        ("edge,node\n1,a\n,b\n", ":3: the row names no hyperedge"),
        ('edge,node\n1,a\n1,"b\n2,c\n', ":3: a quote is not closed"),
    ],
)
def test_doubt_or_damage_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_events(saved(tmp_path / "a.csv", text))


def test_options_settle_doubts(tmp_path):
    path = saved(tmp_path / "a.csv", "edge;node;weight\n1;a;1,234\n1;b;1,234\n")
    for options, weight in ({"decimal": ","}, 1.234), ({"decimal": "."}, 1234), ({"weight_column": ""}, 1):
        assert read_weights(path, **options) == {frozenset("ab"): weight}


def test_skipping_a_bad_row_leaves_no_part_of_its_hyperedge(tmp_path):
    path = saved(tmp_path / "a.csv", "edge,node\n1,a\n1,b\n1,c,d\n2,a\n2,c\n")
    assert read_sets(path, refusals=Refusals(fatal=False)) == [{"a", "c"}]


def test_hyperedges_come_in_time_order(tmp_path):
    path = saved(tmp_path / "a.csv", "edge,node,time\nx,a,1970-01-01 00:00:09\ny,a,5000\nx,b,1970-01-01T00:00:01Z\n")
    assert [(event["id"], event["timestamp"]) for event in read_events(path)] == [("y", 5000), ("x", 9000)]


def test_the_order_of_day_and_month_is_never_guessed(tmp_path, caplog):
    path = saved(tmp_path / "a.csv", "edge,node,date\nx,a,02/01/1970\nx,b,02/01/1970\n")
    with pytest.raises(InputError, match=r":2: .*--time-format"):
        read_events(path, needs_order=True)
    assert read_events(path, time_format="%d/%m/%Y")[0]["timestamp"] == 86_400_000
    assert "timestamp" not in read_events(path)[0]
    assert "without times" in caplog.text


def test_epoch_seconds_are_pointed_out(tmp_path, caplog):
    path = saved(tmp_path / "a.csv", "edge,node,time\nx,a,1700000000\n")
    read_events(path, needs_order=True)
    assert "--time-format s" in caplog.text
    assert read_events(path, time_format="s")[0]["timestamp"] == 1_700_000_000_000


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("x,a,45293\nx,b,45293", "day numbers"),
        ("x,a,1\nx,4.00638E+12,1", ":3: a spreadsheet"),
        ("x,a\ny,b", "two rows"),
    ],
)
def test_the_marks_of_a_spreadsheet_or_a_wrong_column_are_pointed_out(tmp_path, caplog, rows, warning):
    read_events(saved(tmp_path / "a.csv", f"edge,node,time\n{rows}"), needs_order=True)
    assert warning in caplog.messages[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [("cat,dog\nset,pin\n1,a\n", ":2: this is taken as the header"), ("op,edge,node\n", "column op")],
)
def test_what_is_left_unread_is_pointed_out(tmp_path, caplog, text, warning):
    read_events(saved(tmp_path / "a.csv", text))
    assert warning in caplog.text


def test_a_row_of_data_is_not_taken_for_a_comment(tmp_path):
    assert read_sets(saved(tmp_path / "a.csv", "item,order\n# of pens,1\n#2,1\n# note\n")) == [{"# of pens", "#2"}]


def test_a_formula_stays_text_in_a_spreadsheet_and_reads_back(tmp_path):
    labels = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "'=1", "2", 2, "'tis"]
    write(tmp_path / "a.csv", [(labels, 1.0)])
    with open(tmp_path / "a.csv", newline="") as file:
        assert not [row for row in csv.DictReader(file) if row["node"].startswith(tuple("=+-@\t"))]
    assert read_sets(tmp_path / "a.csv") == [set(labels)]
