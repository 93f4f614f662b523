"""The commands of each tutorial and guide work in order, and print what the page quotes.

In a `console` block, a line `$ COMMAND` is followed by some of its output at 80 columns, from
either stream. Whitespace is folded, so a long line may be wrapped. The quotation may start and
end at any line. Within it, a line `...` stands for lines left out, and `...` in a line for text
left out. A command must succeed, unless `echo $?` follows it. A block whose info string has
`title="NAME"` is written to that file.
"""

import re
import shlex
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from varpol.cli.app import app
from varpol.report import drawing

ROOT = Path(__file__).parent.parent
each_tutorial = pytest.mark.parametrize(
    "path", sorted((ROOT / "docs/tutorials").glob("*.md")), ids=lambda path: path.stem
)
PAGES = [
    each for each in sorted(ROOT.glob("docs/*/*.md")) if "```console" in each.read_text("utf-8")
]

CONSTANTS = {
    "99%", "1%", "97.5%",  # the confidence of a VaR, its tail, and FRTB's second confidence
    "3.4",  # the multiplier after five exceptions
    "5%",  # the significance of a test
}  # fmt: skip
"""The figures that prose may state although no command prints them."""

FENCED = re.compile(r"^```([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?%?")
PROGRESS = re.compile(r"^Compiling|: \d+%, (about|still) ")
"""Lines that depend on the cache or the clock."""


def commands_in(block):
    """Each command of a console block, with the output that is quoted below it."""
    before, *parts = COMMAND.split(block)
    assert not before, f"this output has no command: {before}"
    commands = [command.replace("\\\n", " ") for command in parts[::2]]
    return list(zip(commands, parts[1::2], strict=True))


def execute(command, last_status):
    """The exit status of a command, and both of its streams as a terminal would mix them."""
    program, *arguments = shlex.split(command, comments=True)
    if program == "varpol":
        arguments = [str(next(Path().glob(each))) if "*" in each else each for each in arguments]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        return done.exit_code, done.output
    if command == "echo $?":
        return 0, str(last_status)
    assert program in {"head", "cat"}, f"a tutorial cannot run {program}"
    done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout + done.stderr


def misquoted(quotation, output):
    """The first passage of the quotation that is not in its place in the output, or None."""
    lines = [" ".join(line.split()) for line in output.splitlines() if not PROGRESS.search(line)]
    folded, position = "\n".join(filter(None, lines)), 0
    for passage in re.split(r"^ *\.\.\. *$", quotation, flags=re.MULTILINE):
        if words := [re.escape(word).replace(r"\.\.\.", ".*") for word in passage.split()]:
            whole_lines = re.compile("^" + r"\s".join(words) + "$", re.MULTILINE)
            if not (found := whole_lines.search(folded, position)):
                return passage
            position = found.end()
    return None


def follow(page):
    """Do what the page says in the working directory, and fail where the page is wrong."""
    status = 0
    for info, block in FENCED.findall(page):
        if named := re.search(r'title="(.+?)"', info):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif info == "console":
            steps = commands_in(block)
            following = [command for command, _ in steps[1:]] + [None]
            for (command, quotation), then in zip(steps, following, strict=True):
                status, output = execute(command, status)
                assert status == 0 or then == "echo $?", f"`{command}` failed:\n{output}"
                wrong = misquoted(quotation, output)
                assert wrong is None, f"`{command}` does not print:\n{wrong}\nIt prints:\n{output}"


def rounds_to(printed, stated):
    """Whether a printed number rounds to a stated one. A share may be stated as a percentage."""
    exact, rounded = (Decimal(each.rstrip("%").replace(",", "")) for each in (printed, stated))
    if stated.endswith("%") and not printed.endswith("%"):
        exact = exact.scaleb(2)
    elif printed.endswith("%") and not stated.endswith("%"):
        return False
    last_digit = rounded.as_tuple().exponent
    has_the_digits = exact.as_tuple().exponent <= last_digit
    return has_the_digits and abs(exact - rounded) <= Decimal("0.5").scaleb(last_digit)


def unsupported_figures(page):
    """The percentages and decimals in the prose that no output on the page bears out."""
    blocks = [block for info, block in FENCED.findall(page) if info == "console"]
    output = "".join(quotation for block in blocks for _, quotation in commands_in(block))
    printed = NUMBER.findall(output)
    # A link's target, and code with a letter in it, are names or settings and not results.
    prose = re.sub(r"\]\(.*?\)", "", FENCED.sub("", page))
    prose = re.sub(r"`[^`]*`", lambda code: "" if re.search("[a-z]", code[0]) else code[0], prose)
    figures = [each for each in NUMBER.findall(prose) if "." in each or "%" in each]
    return [
        figure
        for figure in figures
        if figure not in CONSTANTS and not any(rounds_to(each, figure) for each in printed)
    ]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working directory with the data of a clone, seen from a terminal of 80 columns."""
    for folder in ("configs", "docs/tutorials", "varpol/data/samples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    # Rendering figures is slow, and has its own tests.
    monkeypatch.setattr(drawing, "as_image", lambda plot: drawing.Image(plot.name, "", b""))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_each_command_prints_what_the_page_quotes(clone, path):
    page = path.read_text(encoding="utf-8")
    assert "```console\n$ varpol " in page
    follow(page)


@each_tutorial
def test_each_figure_in_the_prose_is_in_the_quoted_output(path):
    assert unsupported_figures(path.read_text(encoding="utf-8")) == []


EXAMPLE = """\
```yaml title="cut.yaml"
strategies: [constant]
constant: 0.9
```

```console
$ head -n 1 cut.yaml
strategies: [constant]
$ varpol evaluate cut.yaml \\
    --no-report
Exact means over 30 years
...
The constant strategy saves 2.49% of the truthful charge (reset convention),
with ... exceptions a year against 2.50.
$ varpol evaluate --set constnat=1
error: ...
$ echo $?
2
```

A cut by `constant=0.9` saves 2.5% of the charge on a 99% VaR.
"""


def test_a_true_page_passes(clone):
    follow(EXAMPLE)
    assert unsupported_figures(EXAMPLE) == []


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("saves 2.49%", "saves 2.48%", "does not print"),
        ("constant: 0.9", "constant: 0.8", "does not print"),
        ("against 2.50.", "against 2.5", "does not print"),
        ("against 2.50.\n", "against 2.50.\n...\nExact means over 30 years\n", "does not print"),
        ("$?\n2", "$?\n1", "does not print"),
        ("$ echo $?\n2\n", "", "failed"),
    ],
)
def test_a_wrong_quotation_fails(clone, right, wrong, complaint):
    with pytest.raises(AssertionError, match=complaint):
        follow(EXAMPLE.replace(right, wrong))


def test_passages_must_be_quoted_in_order():
    assert misquoted("one\n...\ntwo\n", "one\ntwo\n") is None
    assert misquoted("two\n...\none\n", "one\ntwo\n").strip() == "one"


@pytest.mark.parametrize("figure", ["2.6%", "4%", "2.490%", "0.9"])
def test_a_wrong_figure_in_the_prose_fails(figure):
    assert unsupported_figures(EXAMPLE.replace("saves 2.5% ", f"saves {figure} ")) == [figure]
