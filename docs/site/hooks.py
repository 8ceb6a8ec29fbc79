"""MkDocs hooks that lay the site out as the checkout is, so that the same links work in both."""

import importlib
import re
from pathlib import Path

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
BESIDE_THE_DOCS = ("README.md", "CITATION.cff", "data/*.*", "notebooks/*.ipynb", "docs/site/*.css")
PUBLIC_MODULES = {"hstar_bayes": "In `hb`", "hstar_bayes.plots": "In `hb.plots`"}


def on_files(files, config):
    """Move the pages down into docs/, add what they link to, and list them all."""
    own = [file for file in files if file.src_dir == config.docs_dir and file.inclusion.is_included()]
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [f"docs/{file.src_uri}" for file in own]
    paths += [path.relative_to(ROOT).as_posix() for pattern in BESIDE_THE_DOCS for path in ROOT.glob(pattern)]
    order = [f"docs/{name}.md" for name in config.extra["order"]]
    pages = {path for path in paths if path.endswith(".md")} - {"README.md"}
    config.nav = [
        {"Home": "README.md"},
        *(path for path in order if path in pages),
        *sorted(pages - {*order}),
    ]
    return Files(theme + [File(path, str(ROOT), config.site_dir, use_directory_urls=False) for path in paths])


def on_page_markdown(markdown, **_):
    """Ask for the docstring of every public name."""
    return markdown.replace("<!-- docstrings -->", "\n\n".join(_reference()))


def on_post_page(output, page, **_):
    """Refuse a page that would load anything from the network."""
    if remote := re.search(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="(?:https?:)?//[^"]*', output):
        raise ValueError(f"{page.file.src_uri} would not work offline: {remote.group()}")
    return output


def _reference():
    for module, heading in PUBLIC_MODULES.items():
        yield f"## {heading}"
        names = [name for name in importlib.import_module(module).__all__ if not name.startswith("_")]
        for name in sorted(names, key=lambda name: (name[0].isupper(), name)):
            yield f"::: {module}.{name}"
