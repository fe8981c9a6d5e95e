"""The fuzzer's seeds, and each input with which it once broke a parser."""

from pathlib import Path

import pytest
from fuzz import parsers

FOUND = sorted(Path(__file__).parents[1].glob("fuzz/found/*"))


@pytest.mark.parametrize("parser", parsers.SEEDS)
def test_the_seeds_keep_the_parsers_promises(parser):
    assert parsers.SEEDS[parser]
    for seed in parsers.SEEDS[parser]:
        parser(seed)


@pytest.mark.parametrize("path", FOUND, ids=lambda path: path.name)
def test_what_once_broke_a_parser_no_longer_does(path):
    getattr(parsers, path.name.split("-")[0])(path.read_bytes())
