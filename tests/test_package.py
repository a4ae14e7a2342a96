"""The project as a user meets it: installed elsewhere, and through its README and examples."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

import dofp_opt
from tests.support.project import ROOT, SOURCE_FOLDERS

LAUNCH = "from dofp_opt.cli import main; main()"


def call(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Two folders that the package was installed in: from a wheel, and from a git URL."""
    folder = tmp_path_factory.mktemp("install")
    source = folder / "source"
    for name in SOURCE_FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call(*git, *step)
    pip, alone = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    call(*pip, "wheel", *alone, "--wheel-dir", folder, source)
    origins = {"wheel": next(folder.glob("*.whl")), "git": f"git+{source.as_uri()}"}
    for name, origin in origins.items():
        call(*pip, "install", *alone, "--no-compile", "--target", folder / name, origin)
    return folder / "wheel", folder / "git"


def test_a_wheel_and_a_git_url_install_the_same_whole_package(installed):
    def content(folder):
        files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(folder): path.read_bytes() for path in files if path.is_file()}

    expected = content(ROOT / "dofp_opt")
    for name in SOURCE_FOLDERS[1:]:
        expected |= {name / path: text for path, text in content(ROOT / name).items()}
    for folder in installed:
        assert {path.name.split("-")[0] for path in folder.iterdir()} == {"bin", "dofp_opt"}
        assert content(folder / "dofp_opt") == expected


def test_the_installed_package_does_its_jobs_beside_a_users_own_modules(installed, tmp_path):
    for name in SOURCE_FOLDERS[1:]:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    shutil.copy(ROOT / "examples" / "facility.toml", tmp_path)
    sheet = (ROOT / "examples" / "orders.csv").read_text()
    (tmp_path / "orders.csv").write_text(sheet, encoding="utf-16")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed[0])}}

    def dofp(*arguments):
        return call(sys.executable, "-c", LAUNCH, *arguments, **options)

    where = call(sys.executable, "-c", "import dofp_opt; print(dofp_opt.__file__)", **options)
    assert where.startswith(str(installed[0]))
    plan = json.loads(dofp("solve", "orders.csv", "--json", "-o", "plan.json"))
    assert plan["status"] == "optimal"
    study = json.loads(dofp("gap", "orders.csv", "--json"))
    assert study["states"][0]["optimum"] == plan["cost"]
    day = json.loads(dofp("simulate", "orders.csv", "--policy", "ddf-vfa", "--json"))
    assert day["cost"] >= plan["cost"]
    dofp("report", "orders.csv", "plan.json")
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_the_public_names_load_and_are_documented():
    manual = (ROOT / "docs" / "api.md").read_text()
    for name in dofp_opt.__all__:
        assert getattr(dofp_opt, name).__doc__
        assert re.search(rf"`{name}\b", manual), name


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example)])
    monkeypatch.setenv("MPLBACKEND", "agg")
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out or list(tmp_path.iterdir())


@pytest.mark.parametrize("file", ["README.md", "Makefile"])
def test_the_commands_that_we_show_work(file, dofp, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = re.findall(r"^(?:\t\$\(BIN\)/)?dofp (.*)", (ROOT / file).read_text(), re.MULTILINE)
    assert len(commands) >= 3
    for command in commands:
        assert dofp(*shlex.split(command, comments=True)).status == 0, command


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in anchors, (page.name, file, anchor)
