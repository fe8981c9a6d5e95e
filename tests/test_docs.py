"""Every example in the README and the docs runs, and every link between them holds.

A page's ```python blocks and the `$ ` lines of its ```console blocks run in order, in an empty
folder. A comment after `print(...)` that starts with a digit or a bracket is what it must print.
"""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
from exdiv._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = re.compile(r"-?\d+\.?\d*")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def check_printed(code, printed):
    """The numbers agree to the digits that the comment shows."""
    comments = re.findall(r"^print\(.*\)(?:  # (.*))?$", code, re.M)
    if not any(re.match(r"[-\[\d]", comment) for comment in comments):
        return
    for comment, line in zip(comments, printed.splitlines(), strict=True):
        if re.match(r"[-\[\d]", comment):
            for shown, actual in zip(NUMBER.findall(comment), NUMBER.findall(line), strict=True):
                last_digit = 10.0 ** -len(shown.partition(".")[2]) if "." in shown else 0
                assert float(actual) == pytest.approx(float(shown), abs=last_digit), (line, comment)


@every_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = {}
    for language, code in re.findall(
        r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        capsys.readouterr()
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            check_printed(code, capsys.readouterr().out)
            continue
        for line in re.findall(r"^\$ (.*)", code.replace("\\\n", " "), re.M):
            program, *arguments = shlex.split(line)
            if program == "exdiv":
                assert main(arguments) == 0, capsys.readouterr().err
            else:
                subprocess.run(line, shell=True, check=True)


@every_page
def test_links_hold(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], file
