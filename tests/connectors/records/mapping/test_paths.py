import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.records.mapping.paths import EACH, KEY, MISSING, FieldPath, follow, parse_paths
from stream_sparsifier import InputError
from tests.support.records import mapping_of, read_one


@given(st.lists(st.text() | st.sampled_from(["@key", "a=b", "a.b", " a"]), min_size=1), st.integers(0, 2))
def test_any_names_can_be_written_as_a_path(names, lists):
    path = FieldPath((*names, *[EACH] * lists), prefix="p")
    assert parse_paths(f"{path}, @key") == (path, FieldPath((), KEY))


@pytest.mark.parametrize("text", ["a..b", ".a", "a.", "a[0]", "a[", "[]", "a,", '"a', '"\\x"', "a=", "@header", 'a"b"'])
def test_bad_paths_are_refused(text):
    with pytest.raises(InputError, match=r"not a field path|must name a header"):
        parse_paths(text)


@pytest.mark.parametrize(
    ("value", "path", "expected"),
    [
        ({"a": {"b": 1}}, "a.b", 1),
        ({"a": None}, "a.b", None),
        ({"a": 1}, "a.b", MISSING),
        ({"a": [{"b": 1}]}, "a.b", MISSING),
        ({"a": [{"b": 1}, {}, {"b": 2}]}, "a[].b", [1, 2]),
        ({"a": [{}]}, "a[].b", MISSING),
        ({"a": []}, "a[].b", []),
        ({"a": [{"b": [1, 2]}, {"b": None}, {"b": [3]}]}, "a[].b[]", [1, 2, 3]),
        ({"a": '[{"b": 1}]'}, "a[].b", [1]),
        ({"a": "text"}, "a[]", MISSING),
        ({"@timestamp": 1, "unit price": 2}, "unit price", 2),
    ],
)
def test_following(value, path, expected):
    assert follow(value, parse_paths(path)[0].steps) == expected


def test_a_path_that_looks_like_code_is_only_a_name():
    assert read_one("--vertices-field '__class__,__import__(1)'", {"__import__(1)": [1, 2]}) == [
        ("insert", None, [1, 2])
    ]
    assert "has no `a.__class__`" in read_one("--vertices-field a.__class__", {"a": "text"})


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--edge-field a", "go together"),
        ("--edge-field a --vertex-field b --vertices-field c", "not both"),
        ("--edge-field a --vertex-field 'b[]'", "names one value"),
        ("--weight-field a,b", "takes one path"),
        ("--id-field x=a", "only vertices take a prefix"),
        ("--delete-value x", "needs --op-field"),
        ("--vertices-field ''", "needs a path"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        mapping_of(options)


def test_the_saved_description_keeps_its_spelling():
    given = "--vertices-field u=b --vertices-field 'a[]' --op-field k --delete-value Y --delete-value x --id-field z,y"
    saved = "--id-field z,y --vertices-field 'a[],u=b' --weight-field '' --op-field k --delete-value x --delete-value y"
    assert str(mapping_of(f"{given} --weight-field ''")) == saved == str(mapping_of(saved))
