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
_FORMULA = re.compile(r"^```math\n(.*?)^```", re.MULTILINE | re.DOTALL)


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
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def _names():
    for name in sorted(spcam.__all__, key=str.lower):
        if callable(thing := getattr(spcam, name)):
            yield f"::: {thing.__module__}.{name}"
        else:
            yield f"### `{name}`\n\n" + ", ".join(f"`{each}`" for each in thing)


def _commands():
    top = click.Context(command, info_name="spcam", terminal_width=88)
    for name, each in command.commands.items():
        yield f"## spcam {name}\n\n```text\n{each.get_help(click.Context(each, top, name))}\n```"


def on_page_markdown(markdown, page, **_):
    """Formulas become MathML, which needs no script."""
    markdown = _FORMULA.sub(lambda x: f"<div>{convert(x[1], display='block')}</div>", markdown)
    added = {"api.md": lambda: ["## Reference", *_names()], "commands.md": _commands}
    markdown = markdown.replace("(../README.md)", "(index.md)")
    markdown = markdown.replace("(../CONTRIBUTING.md)", "(contributing.md)")
    return "\n\n".join([markdown, *added.get(page.file.src_uri, list)()])
