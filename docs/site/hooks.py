"""MkDocs hooks that bring into the site what lies outside docs/, and typeset its formulas.

The pages are written to be read in the repository, so they link to the README, the licence and the
examples by their paths there. Each of those gets a page here, and the links are bent to match.
"""

import html
import re
import shutil
import tomllib
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]

_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#]+")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_LANGUAGES = {".py": "python", ".json": "json", ".toml": "toml", ".cff": "yaml"}


@event_priority(100)  # before mkdocstrings, which ignores a path that does not exist yet
def on_config(config: MkDocsConfig) -> None:
    """Lays the package out as it is installed, since mkdocstrings does not follow package-dir."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assembled = ROOT / "build" / "api"
    shutil.rmtree(assembled, ignore_errors=True)
    for package, folder in project["tool"]["setuptools"]["package-dir"].items():
        target = assembled.joinpath(*package.split("."))
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Adds a page for each file from outside. One that is no Markdown is shown as a listing."""
    for source in _outside_files():
        text = source.read_text(encoding="utf-8")
        if source.suffix != ".md":
            text = f"# {source.name}\n\n```{_LANGUAGES.get(source.suffix, 'text')}\n{text}```\n"
        files.append(File.generated(config, _place_in_site(source), content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Bends each link from its target's place in the repository to its place in the site."""
    outside = {_place_in_site(source): source for source in _outside_files()}
    source = outside.get(page.file.src_uri, ROOT / "docs" / page.file.src_uri)
    to_top = "../" * page.file.src_uri.count("/")

    def bent(link: re.Match[str]) -> str:
        target = (source.parent / link[0]).resolve()
        # A link that leads nowhere stays as it is, and MkDocs reports it.
        return to_top + _place_in_site(target) if target.is_file() else link[0]

    return _LINK.sub(bent, markdown)


def on_page_content(content: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Turns each formula into MathML, which a browser shows with no script and no network."""

    def typeset(formula: re.Match[str]) -> str:
        display = "block" if formula[1] == "div" else "inline"
        return convert(html.unescape(formula[2]), display=display)

    return _FORMULA.sub(typeset, content)


def _outside_files() -> list[Path]:
    found = sorted((ROOT / "examples").rglob("*"))
    examples = (path for path in found if path.is_file() and path.suffix != ".pyc")
    return [*sorted(ROOT.glob("*.md")), ROOT / "LICENSE", ROOT / "CITATION.cff", *examples]


def _place_in_site(path: Path) -> str:
    if path == ROOT / "README.md":
        return "index.md"
    if path.is_relative_to(ROOT / "docs"):
        return path.relative_to(ROOT / "docs").as_posix()
    return path.relative_to(ROOT).as_posix().removesuffix(".md") + ".md"
