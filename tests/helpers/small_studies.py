"""A paper's study, cut down to a size that a test can run."""

import pytest

import railsim
from railsim.experiments.commands import opened
from railsim.experiments.papers.rerun import paper


def _entry(entry, iterations):
    entry = {"name": entry} if isinstance(entry, str) else dict(entry)
    levels = entry.get("parameters", {})
    entry["parameters"] = {key: value[:2] if isinstance(value, list) else value for key, value in levels.items()}
    entry.pop("time_limit", None)
    return entry | {"iterations": 1 if entry["name"] == "minlp" else min(entry.get("iterations", 1000), iterations)}


def run_small(name, folder, *, keep=(), iterations=10, seeds=2, figures=False):
    """Each part with few seeds, iterations and values of a parameter, on its scenarios in `keep` or else its first.

    Drawing for print takes longer than such runs, so it is left out unless `figures` is set.
    """
    module, parts = paper(name), {}
    for part, keys in module.parts(False).items():
        scenarios = [each for each in keys["scenarios"] if getattr(each, "name", each) in keep]
        parts[part] = keys | {
            "scenarios": scenarios or keys["scenarios"][:1],
            "strategies": [_entry(entry, iterations) for entry in keys["strategies"]],
            "seeds": min(keys.get("seeds", 1), seeds),
        }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "parts", lambda full: parts)
        if not figures:
            patch.setattr("railsim.report.chart_print.print_files", lambda charts: {})
        railsim.experiment(name, out=folder, in_process=True, progress=False)
    return opened(folder)


def contents(study):
    return {exhibit.name: exhibit.content for exhibit in study.exhibits}


def records(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]
