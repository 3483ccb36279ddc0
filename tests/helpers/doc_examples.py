"""Runs the examples of a Markdown page, in order, in the current folder.

- A block with `title="NAME"` after its language is written to that file.
- `python` blocks are run, and `pycon` blocks are doctests. A page's blocks share their variables.
- In `sh` and `console` blocks, each `railsim` command must exit with 0, or with N after `# exit status N`. In a
  `console` block, commands follow `$ `, and the lines below one must be in its output, where `...` matches anything.
- A block is left out if the line above it is `<!-- not run -->`.
"""

import doctest
import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import pytest
from railways import cli

_BLOCK = re.compile(r'^(<!-- not run -->\n+)?```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
_LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_examples(page):
    """Returns how many examples ran."""
    module, count = ModuleType("example"), 0
    with pytest.MonkeyPatch.context() as patch:
        # Dataclasses look their module up by name.
        patch.setitem(sys.modules, module.__name__, module)
        for skipped, language, title, text in _BLOCK.findall(page.read_text("utf-8")):
            if skipped:
                continue
            if title:
                Path(title).write_text(text, "utf-8")
            elif language == "python":
                exec(compile(text, page.name, "exec"), module.__dict__)
                count += 1
            elif language == "pycon":
                test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
                test.globs = module.__dict__
                assert not doctest.DocTestRunner(optionflags=_LOOSELY).run(test, clear_globs=False).failed, text
                count += 1
            elif language in ("sh", "bash", "console"):
                text = text.replace("\\\n", " ")
                commands = re.split(r"^\$ ", text, flags=re.MULTILINE) if language == "console" else text.splitlines()
                count += sum(map(_run_command, commands))
    return count


def _run_command(text):
    command, _, shown = text.partition("\n")
    words = shlex.split(command, comments=True)
    if not words or Path(words[0]).name != "railsim":
        return False
    done, status = cli(*words[1:]), re.search(r"# exit status (\d)", command)
    assert done.exit_code == (int(status[1]) if status else 0), f"{command}\n{done.output}"
    parts = (re.escape(" ".join(part.split())) for part in shown.split("..."))
    assert re.search(".*".join(parts), " ".join(done.output.split())), done.output
    return True
