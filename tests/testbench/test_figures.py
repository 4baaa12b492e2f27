import re
from pathlib import Path

import pytest

from testbench import figures

PAGE = """# Figures
## One part
The method.
```console
$ python -c 'print(6 * 7)'
old
```
## Other
```console
$ python -c '{}'
older
```
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    monkeypatch.setattr(figures, "_commit", lambda: "Commit 1234567")

    def run(program, *sections):
        (page := tmp_path / "page.md").write_text(PAGE.format(program))
        return figures.main(page, sections), page.read_text()

    return run


def test_only_the_named_sections_output_is_replaced(run):
    status, text = run("print(1)", "one-part")
    stamp = r"42\n# Commit 1234567, \d+ cores of .*, Python 3.*; [\d.]+ min\n"
    assert (status, re.sub(stamp, "old\n", text, count=1)) == (0, PAGE.format("print(1)"))
    assert "\n42\n" in text


def test_a_missed_limit_is_published(run):
    _, text = run("print(9); exit(1)")
    assert re.search(r"\n9\n#.*a limit was missed\n```\n$", text)


@pytest.mark.parametrize("program", ["print(9); exit(2)", "print(9); 1 / 0", "pass"])
def test_a_command_that_breaks_keeps_the_earlier_figures(run, program):
    status, text = run(program)
    assert status == 1 and "\nolder\n" in text and "\n42\n" in text


def test_an_unknown_section_runs_nothing(run, capsys):
    assert run("print(1)", "other", "speed") == (2, PAGE.format("print(1)"))
    assert "choose from one-part, other" in capsys.readouterr().err
