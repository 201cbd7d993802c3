"""MkDocs hooks: the README as the first page, the notebooks, and the generated references."""

import re
from pathlib import Path

import click
import nbformat
from latex2mathml.converter import convert
from mkdocs.structure.files import File
from nbconvert import MarkdownExporter

import spcam
from spcam.cli import spcam as command

ROOT = Path(__file__).parents[2]
_EXPORTER = MarkdownExporter()
_NAME = re.compile(r"`(\w+)`")
_FORMULA = re.compile(r"^```math\n(.*?)^```", re.MULTILINE | re.DOTALL)


def _topics():
    """The rows of api.md's table: each one's page, title and public names."""
    rows = re.findall(r"^\| (.*) \| (.*`.*) \|$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    for words, cell in rows:
        title = re.sub(r"\[(.*?)]\(.*?\)", r"\1", words)
        names = [name for name in _NAME.findall(cell) if name in spcam.__all__]
        yield f"api-{title.lower().replace(' ', '-')}.md", title, names


def _entry(name):
    if callable(thing := getattr(spcam, name)):
        return f"::: {thing.__module__}.{name}"
    return f"## `{name}`\n\n" + ", ".join(f"`{each}`" for each in thing)


def _with_links(markdown):
    links = {}
    for page, _, names in _topics():
        for name in names:
            thing = getattr(spcam, name)
            anchor = f"{thing.__module__}.{name}" if callable(thing) else name.lower()
            links[name] = f"[`{name}`]({page}#{anchor})"
    return _NAME.sub(lambda match: links.get(match[1], match[0]), markdown)


def on_config(config):
    """The reference has a page for each topic, under the index."""
    pages = next(part["Python API"] for part in config.nav if "Python API" in part)
    pages[1:] = [page for page, _, _ in _topics()]


def on_files(files, config):
    readme = re.sub(r'([("])docs/', r"\1", (ROOT / "README.md").read_text("utf-8"))
    pages = {
        "index.md": readme.replace("(CONTRIBUTING.md)", "(contributing.md)").replace(
            "(notebooks)", "(notebooks/1-first-picture.md)"
        ),
        "contributing.md": (ROOT / "CONTRIBUTING.md").read_text("utf-8").replace("(docs/", "("),
    }
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        text, extras = _EXPORTER.from_notebook_node(
            nbformat.read(path, 4), {"unique_key": path.stem}
        )
        pages[f"notebooks/{path.stem}.md"] = text
        pages |= {f"notebooks/{name}": data for name, data in extras["outputs"].items()}
    for page, title, names in _topics():
        pages[page] = "\n\n".join([f"# {title}", *map(_entry, names)])
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def _commands():
    top = click.Context(command, info_name="spcam", terminal_width=88)
    for name, each in command.commands.items():
        yield f"## spcam {name}\n\n```text\n{each.get_help(click.Context(each, top, name))}\n```"


def on_page_markdown(markdown, page, **_):
    """Formulas become MathML, which needs no script."""
    markdown = _FORMULA.sub(lambda x: f"<div>{convert(x[1], display='block')}</div>", markdown)
    markdown = _with_links(markdown) if page.file.src_uri == "api.md" else markdown
    markdown = markdown.replace("(../README.md)", "(index.md)")
    markdown = markdown.replace("(../CONTRIBUTING.md)", "(contributing.md)")
    return "\n\n".join([markdown, *(_commands() if page.file.src_uri == "commands.md" else ())])
