"""The manual's examples run, and its links lead somewhere."""

import re

import pytest
from doc_examples import run_examples
from railways import ROOT

PAGES = [
    "choices",
    "closed-loop",
    "commands",
    "displib",
    "scenario-format",
    "strategies/contingency",
    "writing-a-strategy",
]
"""The examples of the other pages are run with the tests of their feature."""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize("name", PAGES)
def test_the_examples_of_a_page(name):
    assert run_examples(ROOT / "docs" / f"{name}.md") > 0


def test_the_examples_of_the_readme():
    if not run_examples(ROOT / "README.md"):
        pytest.skip("README.md has no example to run")


@pytest.mark.parametrize(
    "example",
    ["sh\nrailsim check lost.toml", "console\n$ railsim check tutorial\nIt has faults.", "pycon\n>>> 1 + 1\n3"],
)
def test_a_wrong_example_fails(tmp_path, example):
    (tmp_path / "page.md").write_text(f"```{example}\n```\n")
    with pytest.raises(AssertionError):
        run_examples(tmp_path / "page.md")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
        for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken
