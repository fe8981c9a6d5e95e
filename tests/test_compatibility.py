"""What earlier releases offered and wrote still works. See compatibility/README.md."""

import functools
import json
import math
import pickle
import re
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest
from compatibility import observe
from compatibility.fits import FITS, held_to_the_quotes
from packaging.version import Version

HOME = Path(__file__).parent / "compatibility"
RELEASES = sorted(HOME.glob("releases/*"))
# Twice what docs/validation.md allows, as both releases may err: an amount, and a share.
PRICE = (2e-4, 0)
ACCURACY = {
    "gamma": (2e-5, 0.01),
    "theta": (0.02, 0.01),
    "vega": (0.02, 0.002),
    "rho": (0.04, 0.002),
    "theta_per_day": (0.02 / 365, 0.01),
    "vega_per_point": (2e-4, 0.002),
    "rho_per_point": (4e-4, 0.002),
}
pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")


def breaks(old, new, margin=0.0, path=()):
    """Each way in which `new` fails one who relied on `old`. It may add, at the end."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, part in old.items():
            if key not in new:
                yield f"{path}: {key} is gone"
            elif key == "signature":
                yield from (f"{path}: {fault}" for fault in broken_calls(part, new[key]))
            elif key == "order" and isinstance(part, list):
                yield from breaks(part, new[key][: len(part)], 0, (*path, key))
            elif key not in ("cells", "index") or margin < math.inf:
                yield from breaks(part, new[key], margin, (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from breaks(*pair, margin, (*path, place))
    elif type(old) is not type(new) or not agree(old, new, margin, path):
        yield f"{path}: {old!r} became {new!r}"


def agree(old, new, margin, path):
    if not isinstance(old, float) or math.isinf(old):
        return old == new
    if math.isnan(old):
        return math.isnan(new)
    if margin and "time" in path and {"rows", "columns"} & {*path}:  # Seconds on the clock.
        return True
    amount, share = next((ACCURACY[key] for key in path if key in ACCURACY), PRICE)
    return abs(new - old) <= margin * (amount + share * abs(old))


def broken_calls(old, new):
    places = {name: place for place, (name, _, _) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in places:
            yield f"{name} is gone"
            continue
        _, new_kind, new_default = new[places[name]]
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or kind.startswith("VAR")):
            yield f"{name} became {new_kind}"
        if kind.startswith("POSITIONAL") and places[name] != place:
            yield f"{name} moved"
        if default not in (None, new_default):
            yield f"the default of {name} became {new_default}"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR") and name not in (p[0] for p in old):
            yield f"{name} is new, and has no default"


def require_no_breaks(*comparison):
    if found := list(breaks(*comparison)):
        pytest.fail("\n".join(found[:20]), pytrace=False)


def each(section):
    """A test for each entry of that section of each release."""
    cases = [
        pytest.param(release, name, entry, id=f"{release.name}-{name[:60]}")
        for release in RELEASES
        for name, entry in json.loads((release / f"{section}.json").read_text()).items()
    ]
    assert cases
    return pytest.mark.parametrize(("release", "name", "old"), cases)


@functools.cache
def pickles(release):
    return pickle.loads((release / "pickles.pickle").read_bytes())


def opened(release, name):
    pickled = pickles(release)[name]
    for library, then in json.loads((release / "libraries.json").read_text()).items():
        if library.encode() in pickled and Version(version(library)).major < Version(then).major:
            pytest.skip(f"an older {library} cannot open the pickles of {then}")
    return pickle.loads(pickled)


@pytest.fixture
def among_its_files(release, tmp_path, monkeypatch):
    for folder in (HOME / "inputs", release / "files"):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@each("names")
def test_names_keep_their_signatures_and_members(release, name, old):
    require_no_breaks(old, observe.declaration(observe.public_names()[name]))


@each("returned")
def test_classes_that_are_only_returned_keep_their_members(release, name, old):
    require_no_breaks(old, observe.declaration(type(opened(release, name))))


command_line = functools.cache(observe.command_line)


@each("flags")
def test_commands_keep_their_flags(release, name, old):
    require_no_breaks(old, command_line()[name])


@each("examples")
def test_pickles_open_whole(release, name, old):
    value = opened(release, name)
    require_no_breaks(old["value"], observe.plain(value))
    require_no_breaks(old["value"], observe.plain(pickle.loads(pickle.dumps(value))))


@each("examples")
@pytest.mark.usefixtures("among_its_files")
def test_old_code_on_old_pickles_gives_the_old_answers(release, name, old):
    words = re.findall(r"(?<![\w.\"])\w+\b(?![=\"])", old["code"])
    used = {word: opened(release, word) for word in words if word in pickles(release)}
    value = observe.evaluate(old["code"], used)
    new = observe.plain(value)
    if FITS.search(old["code"]):
        new = held_to_the_quotes(old["value"], new)
    require_no_breaks(old["value"], new, old["margin"])


@each("commands")
@pytest.mark.usefixtures("among_its_files")
def test_old_commands_on_old_files_write_the_old_results(release, name, old):
    assert observe.run(name) == old["status"]
    for file in old["files"]:
        then = file.endswith(".png") or observe.tables_in(Path(file))
        now = observe.tables_in(Path("out", file))
        if FITS.search(name) and isinstance(then, list):
            now = list(map(held_to_the_quotes, then, now))
        require_no_breaks(then, now, old["margin"], (file,))


FIRST, SECOND = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
EXTRA = ["c", "KEYWORD_ONLY", "None"]
BEFORE = {"signature": [FIRST, SECOND], "order": ["x", "y"], "price": [5.0, math.nan], "ok": True}


def test_additions_and_small_errors_are_no_break():
    more = {"signature": [FIRST, SECOND, EXTRA], "order": ["x", "y", "z"], "new": 1}
    assert list(breaks(BEFORE, BEFORE | more | {"price": [5.0001, math.nan]}, 1)) == []


@pytest.mark.parametrize(
    "change",
    [
        {"signature": [FIRST]},
        {"signature": [SECOND, FIRST]},
        {"signature": [FIRST, ["b", "KEYWORD_ONLY", "1"]]},
        {"signature": [FIRST, ["b", "POSITIONAL_OR_KEYWORD", "2"]]},
        {"signature": [FIRST, SECOND, ["c", "KEYWORD_ONLY", None]]},
        {"order": ["x", "z", "y"]},
        {"price": [5.0003, math.nan]},
        {"price": [math.nan, math.nan]},
        {"price": [5.0, 0.0]},
        {"price": [5.0]},
        {"ok": 1},
    ],
    ids=str,
)
def test_each_kind_of_break_is_seen(change):
    assert list(breaks(BEFORE, BEFORE | change, 1))
