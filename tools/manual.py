"""Hooks for MkDocs, which let the pages of docs/ stay plain Markdown that reads well unbuilt."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
LINK_TARGET = re.compile(r"(?<=\]\()[\w./-]+(?=[)#])")
# Links and blocks match as a whole, so that the names in them are left alone.
NAME_IN_CODE = re.compile(
    r"<(a|autoref|pre|h\d)\b.*?</\1>|<code>(?:ml\.|multilattice\.)?([\w.]+)(?:\([^<]*)?</code>",
    re.S,
)


def on_config(config: MkDocsConfig) -> None:
    """Take the navigation from the headings and lists of the front page."""
    front = (DOCS / "index.md").read_text(encoding="utf-8")
    config.nav = [{"Contents": "index.md"}]
    for heading, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", front, re.M):
        entries = []
        for title, page in re.findall(r"^- \[(.*?)\]\((.*?)\)", text, re.M):
            entries.append({title: page})
            if page == "api.md":
                modules = sorted(DOCS.glob("reference/*.md"), key=Path.read_bytes)  # by title
                entries.append({"Functions and classes": [_address(path) for path in modules]})
        config.nav.append({heading: entries})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add a page for each file outside docs/ that a link leads to, such as an example."""
    pending = [DOCS / file.src_uri for file in files.documentation_pages()]

    def add(path: Path, content: str) -> None:
        files.append(File.generated(config, _address(path), content=content))

    def relinked(page: Path, link: str) -> str:
        target = (page.parent / link).resolve()
        if not (target.exists() and target.is_relative_to(ROOT)):
            return link  # MkDocs reports it.
        if _address(target) not in files.src_uris:
            if target.suffix == ".md":
                add(target, target.read_text(encoding="utf-8"))
                pending.append(target)
            elif not target.is_relative_to(DOCS):
                add(target, _listing(target))
        return Path(os.path.relpath(_address(target), Path(_address(page)).parent)).as_posix()

    for page in pending:
        file = files.src_uris[_address(page)]
        file.content_string = LINK_TARGET.sub(
            lambda link, page=page: relinked(page, link[0]), file.content_string
        )


def on_page_content(html: str, page: Page, **_: object) -> str:
    """In the reference, link each public name to its entry."""
    if not page.file.src_uri.startswith(("api.md", "reference/")):
        return html

    def linked(code: re.Match[str]) -> str:
        if not code[2]:
            return code[0]
        return f'<autoref identifier="multilattice.{code[2]}" optional>{code[0]}</autoref>'

    return NAME_IN_CODE.sub(linked, html)


def on_post_page(html: str, **_: object) -> str:
    """Drop the tooltips left by names that have no entry, such as those of arguments."""
    return re.sub(r'<span title="multilattice\.[\w.]+">(<code>.*?</code>)</span>', r"\1", html)


def _address(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    # MkDocs leaves out hidden folders, such as .ci.
    name = path.relative_to(ROOT).as_posix().lstrip(".")
    return f"repository/{name.removesuffix('.md')}.md"


def _listing(path: Path) -> str:
    """Show a file, or name what a folder holds."""
    if path.is_dir():
        text = "\n".join(sorted(entry.name for entry in path.iterdir()))
    else:
        text = path.read_text(encoding="utf-8").rstrip()
    return f"# {path.relative_to(ROOT).as_posix()}\n\n````{path.suffix[1:]}\n{text}\n````\n"
