import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.files.refusals import Refusals
from stream_sparsifier import InputError
from tests.support.files import read_events, read_sets, saved, write


@pytest.mark.parametrize(
    ("text", "sets"),
    [
        ("a b\nc d\ne\tf", [{"a", "b"}, {"c", "d"}, {"e", "f"}]),
        ("a b\nc  d e ", [{"a", "b"}, {"c", "d", "e"}]),
        ("green tea,milk\nmilk, jam ,,\n,,\nice cream", [{"green tea", "milk"}, {"milk", "jam"}, {"ice cream"}]),
        ("green tea\tmilk\t\n", [{"green tea", "milk"}]),
        ("sep=;\na,b;c\n", [{"a,b", "c"}]),
        ("a;b;c", [{"a", "b", "c"}]),
        ("1 2\n3,4\n5;6\t7", [{1, 2}, {3, 4}, {5, 6, 7}]),
        ("007 7 0 -3 +3 1.5 ²", [{"007", 7, 0, -3, "+3", "1.5", "²"}]),
        ("01 1\n", [{"01", 1}]),
        ('"a b" "say ""hi""" \'c, d\' "#e" o\'clock', [{"a b", 'say "hi"', "c, d", "#e", "o'clock"}]),
        ('"2" 2', [{"2", 2}]),
        ('"1","Smith, J",""\n', [{1, "Smith, J"}]),
        ("# a, b\n% c; d\na c# # note, more\n", [{"a", "c#"}]),
        ("a,#b,50% off # note\n", [{"a", "#b", "50% off"}]),
        ("a,b\nc,d\ne f\n", None),
        ("a b\nc d\ne,f\n", None),
        ("a,b;c\n", None),
    ],
)
def test_splits_lines_or_asks_for_the_separator(tmp_path, text, sets):
    path = saved(tmp_path / "a", text)
    if sets is None:
        with pytest.raises(InputError, match="--separator"):
            read_sets(path, format="lines")
    else:
        assert read_sets(path, format="lines") == sets


def test_a_given_separator_is_the_only_one(tmp_path):
    assert read_sets(saved(tmp_path / "a", "1,5;2 3\n"), separator=";") == [{"1,5", "2 3"}]


def test_a_comment_can_carry_the_weight(tmp_path):
    events = read_events(saved(tmp_path / "a", "a b # weight=2.5\nb c # weighty matters\n"))
    assert [event.get("weight", 1) for event in events] == [2.5, 1]


def test_a_bad_line_is_named_and_can_be_skipped(tmp_path):
    path = saved(tmp_path / "a", 'a b\n\n"c d\ne f # weight=x\ng h\n')
    with pytest.raises(InputError, match="a:3: a quote is not closed"):
        read_sets(path)
    assert read_sets(path, refusals=Refusals(fatal=False)) == [{"a", "b"}, {"g", "h"}]


def test_a_label_with_a_line_break_is_not_written(tmp_path):
    with pytest.raises(InputError, match="line break"):
        write(tmp_path / "a.txt", [(["a\nb", "c"], 1)])
    assert not list(tmp_path.iterdir())


@settings(max_examples=150, deadline=None, derandomize=True)
@given(text=st.text("0012  ,;\t\n\n", max_size=16), separator=st.sampled_from([None, " ", ","]))
def test_the_fast_path_for_numbers_agrees_with_the_general_one(tmp_path_factory, text, separator):
    path = tmp_path_factory.getbasetemp() / "numbers"
    fast = read_sets(saved(path, text), format="lines", separator=separator)
    assert fast == read_sets(saved(path, f"\n# a comment\n{text}"), format="lines", separator=separator)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    lines=st.lists(
        st.lists(
            st.sampled_from(["a", "b", "7", "-7", "07", "é", "c d", "1 2", "#e", "%", "'f'", "o'k", "", " g", "\xa0"]),
            min_size=1,
            max_size=3,
        ),
        max_size=3,
    ),
    separator=st.sampled_from(" ,\t"),
    options=st.fixed_dictionaries({"hash_labels": st.booleans()}),
    is_given=st.booleans(),
)
def test_the_fast_path_for_words_agrees_with_the_general_one(tmp_path_factory, lines, separator, options, is_given):
    path = saved(tmp_path_factory.getbasetemp() / "words", "\n".join(map(separator.join, lines)))
    options |= {"format": "lines", "separator": separator if is_given else None}
    fast = read_sets(path, refusals=Refusals(fatal=False), **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("connectors.files.formats.lines._LineParser.parse_plain", lambda self, data: None)
        assert fast == read_sets(path, refusals=Refusals(fatal=False), **options)


@pytest.mark.parametrize(
    ("text", "sets", "warning"),
    [
        ("# my tags\n#sun #sea\n#sea #fog # weight=2\n", [{"#sun", "#sea"}, {"#sea", "#fog"}], "--no-hash-labels"),
        ("#sun,#sea\nann,#sea\n#sea,#fog\n", [{"#sun", "#sea"}, {"ann", "#sea"}, {"#sea", "#fog"}], "--no-hash-labels"),
        ("ann #sun #sea\nbob #sea #fog\n", [{"ann", "#sun", "#sea"}, {"bob", "#sea", "#fog"}], "--no-hash-labels"),
        ("Weekly baskets\na,b\nb,c,d\n", [{"a", "b"}, {"b", "c", "d"}], ":1: this is left out as a title"),
        ("#1 #2\n#2 #3\n", [{"#1", "#2"}, {"#2", "#3"}], "--no-hash-labels"),
        ("Our network\n1 2\n2 3 4\n", [{1, 2}, {2, 3, 4}], ":1: this is left out as a title"),
        ("green tea|b\nb|c|d\n", [{"green tea", "b"}, {"b", "c", "d"}], "--separator pipe"),
    ],
)
def test_a_much_likelier_reading_is_taken_with_a_warning(tmp_path, caplog, text, sets, warning):
    assert read_sets(saved(tmp_path / "a.txt", text)) == sets
    assert warning in caplog.text
