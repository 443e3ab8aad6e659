"""MkDocs' hooks. The pages link to tables and figures outside docs/, so those join the site."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_OUTSIDE = re.compile(r"(?<=\]\()\.\./([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    pages = [page.content_string for page in files.documentation_pages()]
    for path in sorted({path for page in pages for path in _OUTSIDE.findall(page)}):
        files.append(File.generated(config, path, abs_src_path=str(root / path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Python-Markdown takes a backslash before only some punctuation for an escape."""
    markdown = re.sub(r"\\([<&$~])", lambda match: f"&#{ord(match[1])};", markdown)
    return _OUTSIDE.sub(r"\1", markdown)
