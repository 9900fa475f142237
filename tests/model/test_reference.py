from pathlib import Path

import pytest

from model import Model, ModelError, Parameter, Process, State
from model.library import PUBLISHED
from model.reference import reference_table, refreshed

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", sorted(DOCS.glob("*.md")), ids=lambda page: page.name)
def test_the_generated_tables_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert refreshed(text) == text, "Run: python -m model.reference docs/*.md"


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_model_has_a_page_with_its_parameters(name):
    assert f"<!-- generated: {name} parameters" in (DOCS / f"{name}.md").read_text(encoding="utf-8")


def test_a_table_says_what_the_declaration_says():
    dye = State("dye", "mg m-3")
    rate = Parameter("rate", 0.25, "d-1", "Fading | loss", plausible=(0.01, 2), symbol="k", log=True)
    model = Model("dye", states=[dye], processes=[Process("fading", rate * dye, {dye: -1})])
    rows = reference_table(model, "parameters").splitlines()
    assert rows[2:] == [r"| `rate` | k | 0.25 | d-1 | 0.01 to 2, log | Fading \| loss | assumed |"]
    assert reference_table(model, "parameters", beyond=model).splitlines() == rows[:2]


def test_only_the_marked_place_is_rewritten():
    page = refreshed("Before\n<!-- generated: somville states -->\nstale\n<!-- end -->\nAfter")
    assert page.startswith("Before\n<!-- generated: somville states -->\n| State |")
    assert page.endswith("|\n<!-- end -->\nAfter")
    assert "stale" not in page
    with pytest.raises(ModelError, match="Did you mean 'states'"):
        refreshed("<!-- generated: somville state -->\n<!-- end -->")
