"""The manual's examples run, its links lead somewhere, and it names every key, option and function."""

import doctest
import inspect
import re
import runpy
import shlex
import warnings
from pathlib import Path

import pytest
import typer

import fragilis
from fragilis.cli import app
from fragilis.inputs.schema import Schema
from fragilis.runtime.workstation import Workstation
from fragilis.study.reading import read_study
from support import ROOT, read_toml

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
}
IN_ORDER = [
    "tutorial", "records", "selection", "measures", "models", "own-model", "studies", "tables", "decisions",
    "equipment", "python",
]  # fmt: skip
MANUAL = "\n".join(PAGES.values())


def test_the_examples_run_in_the_order_that_a_reader_meets_them(cli):
    commands = 0
    studies = []
    for name in IN_ORDER:
        for language, body in re.findall(r"```(\w+)\n(.*?)```", PAGES[ROOT / f"docs/{name}.md"], re.DOTALL):
            if language == "sh":
                commands += len([cli(*shlex.split(line)[1:]) for line in body.splitlines()])
                continue
            path = Path("example.py" if language == "python" else body.split()[1])
            path.write_text(body, encoding="utf-8")
            if language == "python":
                runpy.run_path(str(path))
            elif language == "toml" and "kind" in read_toml(path):
                fragilis.model_modes(path)
            elif language == "toml" and "limit_states" in read_toml(path):
                studies.append(path)
    for path in studies:
        read_study(path, None, Workstation())
    assert commands > 20 and Path("results/my_study/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_to_files_and_headings(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / (file or page.name)).resolve()
        titles = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
        anchors = ["", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)]
        assert target.exists() and heading in anchors, (file, heading)


def family(kind):
    return [kind, *(member for child in kind.__subclasses__() for member in family(child))]


def test_every_file_key_is_in_the_manual():
    keys = {key for kind in family(Schema) for key, field in kind.model_fields.items() if not field.exclude}
    assert len(keys) > 100 and not {key for key in keys if not re.search(rf"[`.\[]{key}[`\]]|\b{key}( =|\b`)", MANUAL)}


def test_every_option_in_the_manual_exists():
    groups = [typer.main.get_command(app)]
    commands = [*groups[0].commands.values(), *groups[0].commands["model"].commands.values()]
    options = {name for item in commands for option in item.params for name in option.opts + option.secondary_opts}
    assert set(re.findall(r"(?:`|fragilis [^\n`]* )(--[\w-]+)", MANUAL)) - {"--help"} <= options


def test_the_api_page_has_every_public_name_with_its_arguments():
    page = PAGES[ROOT / "docs/python.md"].replace("*, ", "")
    for name in fragilis.__all__:
        item = getattr(fragilis, name)
        arguments = f"({', '.join(inspect.signature(item).parameters)})" if inspect.isfunction(item) else ""
        assert f"`{name}{arguments}`" in page


def test_every_public_name_describes_its_parameters_and_has_an_example_that_runs(cli):
    cli("init")
    for name in fragilis.__all__:
        item = getattr(fragilis, name)
        text = inspect.getdoc(item)
        if inspect.isfunction(item):
            assert all(f"\n{line}\n" in text for line in [*inspect.signature(item).parameters, "Returns"]), name
        with warnings.catch_warnings():
            failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
        assert tried and not failed, name
