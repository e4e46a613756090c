"""For MkDocs: the manual links to files of the checkout, so the site gets a copy of each."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")


def address(path):
    """Browsers show a `.txt` file, and download most others."""
    return f"source/{path}" if path.endswith(".ipynb") else f"source/{path}.txt"


def on_files(files, config):
    pages = (page.content_string for page in files.documentation_pages())
    for path in sorted({path for text in pages for path in OUTSIDE.findall(text)}):
        files.append(File.generated(config, address(path), content=(ROOT / path).read_bytes()))
    return files


def on_page_markdown(markdown, **_):
    return OUTSIDE.sub(lambda link: f"]({address(link[1])})", markdown)
