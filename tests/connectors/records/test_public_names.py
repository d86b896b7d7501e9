import doctest
import importlib

import pytest

import connectors.records


@pytest.mark.parametrize("name", connectors.records.__all__)
def test_the_examples_of_each_public_name_run(name):
    failed, tried = doctest.testmod(importlib.import_module(getattr(connectors.records, name).__module__))
    assert tried
    assert not failed
