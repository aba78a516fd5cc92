"""The manual against the product: its snippets run, its keys are the schema's, and its links lead somewhere."""

import importlib
import re
import shlex
from pathlib import Path

import pytest

from yearclass.components import curves, forms, growth, movement, parameters, priors, recruitment
from yearclass.modelfile import fleet, schema, validate
from yearclass.observations import (
    ages,
    at_age,
    catch,
    discards,
    index,
    lengths,
    mean_size,
    samples,
    series,
    settings,
    sex_ratio,
)
from yearclass.studies import compare

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
REFERENCE = (ROOT / "docs" / "model-file.md").read_text(encoding="utf-8")
OBSERVATIONS = (ages, at_age, catch, discards, index, lengths, mean_size, samples, series, settings, sex_ratio)
FENCE = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.M | re.S)


def runnable(page):
    return [
        found for found in FENCE.findall(page.read_text(encoding="utf-8")) if found[0] in ("bash", "python") or found[1]
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_commands_and_snippets_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, text in runnable(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for line in filter(
                None, (shlex.split(line, comments=True) for line in text.replace("\\\n", "").splitlines())
            ):
                assert line[0] == "yearclass"
                ran = cli(*line[1:])
                assert ran.status == 0, f"{line}: {ran.err}{ran.out}"


def tables(marker):
    """The rows under each marker, as lists of the code words in each cell."""
    for title, body in re.findall(rf"<!-- {marker} (.+?) -->\n.*\n.*\n((?:\|.*\n)+)", REFERENCE):
        yield title, [[re.findall(r"`(.+?)`", cell) for cell in line.split("|")[1:]] for line in body.splitlines()]


def test_the_reference_lists_exactly_the_keys_of_the_schema():
    classes = {
        name: item
        for module in (curves, growth, movement, parameters, recruitment, fleet, schema, compare, *OBSERVATIONS)
        for name, item in vars(module).items()
    }
    covered = set()
    for title, rows in tables("keys of"):
        listed = {key for row in rows for key in row[0]}
        if title == "the file":
            assert listed == set(validate.FILE_KEYS)
            continue
        sections = [classes[name] for name in title.split(", ")]
        shared = (
            set(settings.Observed.model_fields)
            if issubclass(sections[0], settings.Observed) and title != "Observed"
            else set()
        )
        assert listed == {key for section in sections for key in section.known_keys()} - shared, title
        covered.update(sections)
    assert covered >= {
        item
        for item in vars(schema).values()
        if getattr(item, "__module__", "") == schema.__name__ and hasattr(item, "model_fields")
    }
    assert all(f"| `{name}` |" in REFERENCE for name in priors.PRIORS)


def test_the_reference_lists_every_form_with_its_parameters():
    listed = dict(tables("forms of"))
    for title, family, base in (
        ("curves", forms.CURVES, curves.Curve),
        ("recruitment", recruitment.RECRUITMENT, recruitment.Recruitment),
    ):
        own = {
            form.model_fields["form"].default: set(form.model_fields) - {"form", *base.model_fields} for form in family
        }
        assert {row[0][0]: set(row[1]) for row in listed[title]} == own


def test_each_equation_names_a_function_that_exists():
    names = re.findall(
        r"`((?:dynamics|components|model|observations)\.[\w.]+)`",
        (ROOT / "docs" / "equations.md").read_text(encoding="utf-8"),
    )
    assert len(names) > 25
    for name in names:
        steps = name.split(".")
        item = importlib.import_module(".".join(["yearclass", *steps[:2]]))
        for step in steps[2:]:
            item = getattr(item, step)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *PAGES, *(ROOT / "reports").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                    f"{page.name}: {anchor}"
                )
