"""The manual says what is so: its snippets run as typed, and what its prose names exists.

Each page's snippets run in turn, in a folder that has only examples/. Those in `TOO_LONG`, and the
commands inside sentences, are not run, but given to the parser that would read them.
"""

import argparse
import json
import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from typing import NamedTuple

import pytest
import typer

import dofp_opt
from dofp_opt.cli import _application
from dofp_opt.io.sheets.facility import Facility
from tests.support.project import EXAMPLES, ROOT, SOURCE_FOLDERS

PAGES = [*sorted(ROOT.glob("*.md")), EXAMPLES / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
COMMANDS = typer.main.get_command(_application()).commands

TOO_LONG = {
    "make ": "installs a new environment. CI runs the targets, and test_package.py the demo",
    "pip install ": "downloads and installs",
    "python -m benchmarks.": "measures for minutes",
    "dofp reproduce": "replays the paper's study, for minutes to hours",
}

FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    text: str


def blocks(page):
    return [Block(*found) for found in FENCED.findall(page.read_text(encoding="utf-8"))]


def inline_code(page):
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    return [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose)]


def each_page(*languages):
    """All pages, or those that have a block in one of these languages."""
    pages = [p for p in PAGES if not languages or {b.language for b in blocks(p)} & set(languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda p: p.relative_to(ROOT).as_posix())


@pytest.fixture
def checkout(dofp, tmp_path, monkeypatch):
    """The working folder, with the examples in it."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.setenv("MPLBACKEND", "agg")
    # As on a machine with one core: starting workers would take longer than these few days.
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    return tmp_path


# Commands that are parsed, and not run


class ParsedError(Exception):
    """Ends a benchmark once it has accepted its arguments."""


def parse_benchmark(module, arguments):
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser):
        parse_args(parser, arguments)
        raise ParsedError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
        with pytest.raises(ParsedError):
            runpy.run_path(str(ROOT / f"{module.replace('.', '/')}.py"), run_name="__main__")


def parse_dofp(name, arguments):
    """A sentence may leave out a command's arguments, or the value of its last flag."""
    if name != "COMMAND":
        options = {flag for option in COMMANDS[name].params for flag in option.opts}
        assert {word for word in arguments if word.startswith("-")} <= options, (name, arguments)


def parse(line):
    match shlex.split(line, comments=True):
        case ["dofp", name, *arguments]:
            parse_dofp(name, arguments)
        case ["make", target]:
            subprocess.run(["make", "--dry-run", target], cwd=ROOT, check=True, capture_output=True)
        case ["pip", "install", requirement]:
            project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
            extras = project["project"]["optional-dependencies"]
            assert requirement in [".", *(f".[{extra}]" for extra in extras)]
        case ["python", "-m", module, *arguments]:
            parse_benchmark(module, arguments)
        case ["python", script]:
            assert (ROOT / script).is_file()  # test_package.py runs each example
        case _:
            pytest.fail(f"no way to check this command: {line}")


@pytest.mark.parametrize(
    "line",
    [
        "dofp slove",
        "dofp reproduce --slow",
        "make doc",
        'pip install ".[plots]"',
        "python -m benchmarks.learning --parts none",
        "python examples/none.py",
        "ls",
    ],
)
def test_a_wrong_command_does_not_parse(line):
    failures = AssertionError, KeyError, SystemExit, subprocess.CalledProcessError
    with pytest.raises((*failures, pytest.fail.Exception)):
        parse(line)


# Snippets


def run_command(line, dofp):
    """Returns its warnings."""
    program, *arguments = shlex.split(line, comments=True)
    if line.startswith(tuple(TOO_LONG)):
        parse(line)
        if program == "dofp":
            COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])
        return []
    assert program == "dofp", f"no way to run this command: {line}"
    run = dofp(*arguments)
    assert run.status == 0, f"{line}\n{run.err}"
    return [said for said in run.err.splitlines() if said.startswith("warning:")]


@each_page("sh", "console", "python")
def test_the_snippets_run_as_typed(page, checkout, dofp, capsys):
    found = blocks(page)
    for block, following in zip(found, [*found[1:], None], strict=True):
        lines = [line for line in block.text.splitlines() if line]
        if block.language == "sh":
            for line in lines:
                assert run_command(line, dofp) == [], line
        elif block.language == "console":
            assert run_command(lines[0].removeprefix("$ "), dofp) == lines[1:]
        elif block.language == "python":
            exec(compile(block.text, f"a snippet of {page.name}", "exec"), {"__name__": "__main__"})
            printed = capsys.readouterr().out
            if following and following.language == "text":
                assert printed == following.text


@each_page()
def test_every_block_is_of_a_kind_that_is_tested(page):
    kinds = {"sh", "console", "python", "json", "toml", "text"}
    assert {block.language for block in blocks(page)} <= kinds


@each_page("json")
def test_the_json_is_a_state_or_its_optimal_plan(page, tmp_path):
    for block in blocks(page):
        if block.language == "json":
            (tmp_path / "shown.json").write_text(block.text, encoding="utf-8")
            record = dofp_opt.read(tmp_path / "shown.json")
            if json.loads(block.text)["format"].startswith("dofp-state/"):
                state = record
            else:
                assert dofp_opt.check(state, record).cost == record.cost
                assert dofp_opt.solve(state).cost == record.cost


@each_page("toml")
def test_the_toml_is_the_example_scenario_or_part_of_a_facility_file(page):
    def example(name):
        return tomllib.loads((EXAMPLES / name).read_text(encoding="utf-8"))

    for block in blocks(page):
        if block.language == "toml":
            shown = tomllib.loads(block.text)
            if "format" in shown:
                assert shown == example("scenario.toml")
            else:
                Facility.model_validate(example("facility.toml") | shown)


# Prose


@each_page()
def test_the_commands_in_sentences_parse(page):
    for code in inline_code(page):
        if re.match(r"(dofp|make|pip|python) ", code):
            parse(code)


@each_page()
def test_the_flags_in_sentences_exist(page):
    options = [option for command in COMMANDS.values() for option in command.params]
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    named = {code.split()[0] for code in inline_code(page) if re.match(r"--?[a-z]", code)}
    assert named <= flags | {"--help"}


@each_page()
def test_the_paths_in_sentences_exist(page):
    """A path starts at the top of the repository. A bare module's name may lie anywhere."""
    tops = *SOURCE_FOLDERS, "tests", "docs", "examples"
    modules = {path.name for top in tops for path in (ROOT / top).rglob("*.py")}
    for code in inline_code(page):
        if code.startswith(tuple(f"{top}/" for top in tops)):
            assert (ROOT / code).exists(), code
        elif re.fullmatch(r"[\w/]+\.py", code):
            assert code in modules, code


def test_every_command_public_name_and_example_has_its_entry():
    assert {f"dofp {name}" for name in COMMANDS} <= set(inline_code(ROOT / "docs" / "commands.md"))
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*"))
    assert set(dofp_opt.__all__) <= set(re.findall(r"^::: dofp_opt\.(\w+)$", reference, re.M))
    index = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    examples = {path.name for path in EXAMPLES.iterdir() if path.is_file()}
    assert examples - {"README.md"} <= set(re.findall(r"\]\((.+?)\)", index))


def test_the_layers_are_listed_in_the_order_that_the_import_check_enforces():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = project["tool"]["importlinter"]["contracts"][0]["layers"]
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page[page.index("| Package |") :].split("\n\n")[0]
    listed = [re.findall(r"(\w+)/`", row.split("|")[1]) for row in table.splitlines()[2:]]
    modules = {path.stem for path in (ROOT / "dofp_opt").glob("*.py")}
    assert listed == [[n for n in layer.split(" | ") if n not in modules] for layer in layers]
