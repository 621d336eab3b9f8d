"""A Sphinx extension. It takes the navigation from the README's table, and the API reference from `__all__`."""

import inspect
import re
import shutil
from pathlib import Path

from public_names import members, modules, names
from pygments.lexers import TextLexer


def toctree(entries, *options):
    return "\n".join(["\n```{toctree}", *options, "", *entries, "```\n"])


def add_navigation(app, page, source):
    if page == "README":
        for caption, cell in re.findall(r"^\| (.+?) \| (\[.+\)) \|$", source[0], re.M):
            links = [f"{title} <{path}>" for title, path in re.findall(r"\[(.+?)\]\((.+?)\)", cell)]
            source[0] += toctree(links, f":caption: {caption}", ":hidden:")
    elif page == "docs/api":
        source[0] += toctree([f"api/{path}" for path, _ in modules()], ":maxdepth: 1")


def entry(name, value):
    if not inspect.isclass(value):
        return f".. auto{'function' if callable(value) else 'data'}:: {name}\n"
    inner = [f"   .. auto{'method' if callable(one) else 'property'}:: {key}\n" for key, one in members(value).items()]
    return "\n".join([f".. autoclass:: {name}\n", *inner])


def module_page(path, module):
    public = names(module)
    heading = [path, "=" * len(path), "", f".. automodule:: {path}", ""]
    summary = [".. autosummary::", "   :signatures: none", "", *(f"   {name}" for name in public), ""]
    return "\n".join([*heading, *summary, *(entry(name, value) for name, value in public.items())])


def write_reference(app):
    folder = Path(app.srcdir, "docs", "api")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for path, module in modules():
        (folder / f"{path}.rst").write_text(module_page(path, module), encoding="utf-8")


def write_index(app, error):
    """Browsers and servers look for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_navigation)
    app.connect("build-finished", write_index)
