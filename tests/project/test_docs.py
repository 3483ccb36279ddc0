"""The manual's examples run, its links lead somewhere, and its site leaves nothing out."""

import inspect
import re
import tomllib
from importlib import import_module

import pytest
from doc_examples import run_examples
from railways import ROOT

DOCS = ROOT / "docs"
PAGES = [
    "choices",
    "closed-loop",
    "commands",
    "displib",
    "scenario-format",
    "strategies/contingency",
    "writing-a-strategy",
    "index",
    "tutorial",
]
"""The examples of the other pages are run with the tests of their feature."""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize("name", PAGES)
def test_the_examples_of_a_page(name):
    assert run_examples(DOCS / f"{name}.md") > 0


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


def links(page):
    """Each of a page's links to a file, with its anchor."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    found = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / file if file else page).resolve(), anchor) for file, anchor in found]


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_no_link_leaves_the_site():
    targets = [(page.name, target) for page in DOCS.rglob("*.md") for target, _ in links(page)]
    assert not [(page, target) for page, target in targets if not target.is_relative_to(DOCS.resolve())]


def listed(navigation):
    for entry in navigation:
        (target,) = entry.values()
        yield from [target] if isinstance(target, str) else listed(target)


def test_the_navigation_has_every_page_once():
    navigation = tomllib.loads((ROOT / "zensical.toml").read_text("utf-8"))["project"]["nav"]
    assert sorted(listed(navigation)) == sorted(page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md"))


def public_names():
    modules = map(import_module, ["railsim", "railsim.testing", "railsim.gym"])
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def test_the_api_page_has_every_public_name():
    page, public = (DOCS / "api.md").read_text("utf-8"), public_names()
    tables = re.findall(r"^\| In `([\w.]+)` .*\n((?:\|.*\n)+)", page, re.MULTILINE)
    explained = [f"{module}.{name}" for module, rows in tables for name in re.findall(r"^\| `(\w+)` \| \w", rows, re.M)]
    assert sorted(explained) == sorted(public)
    # A plain number has no docstring to show.
    documented = [name for name, value in public.items() if not isinstance(value, int)]
    assert sorted(re.findall(r"^::: (\S+)$", page, re.MULTILINE)) == sorted(documented)


def test_public_functions_say_what_they_take_and_return():
    functions = {name: value for name, value in public_names().items() if inspect.isfunction(value)}
    missing = []
    for name, function in functions.items():
        text, signature = inspect.getdoc(function) or "", inspect.signature(function)
        # `solve` refers to `run` for its arguments.
        arguments = inspect.getdoc(functions["railsim.run"]) if name == "railsim.solve" else text
        described = re.findall(r"^    \**(\w+): ", arguments, re.MULTILINE)
        missing += [f"{name}: {argument}" for argument in signature.parameters if argument not in described]
        if signature.return_annotation not in (None, "None") and "\nReturns:\n" not in text:
            missing.append(f"{name}: what it returns")
    assert functions and not missing
