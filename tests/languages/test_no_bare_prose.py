"""Words for a screen, a figure or a printed table go through `tr`, `marked` or a notice."""

import ast
import re

import pytest

from fieldkit.tui.app import PANES
from tests.source import sources

pytestmark = pytest.mark.quick

FRONT_ENDS = re.compile(r"fieldkit/(tui/|cli/|output/(figures|summaries|report|view)/|output/maps/(plan_view|sheet))")
PROSE = re.compile(r"\b[A-Za-z][a-z]+[,:;]? +[a-z]{2,}\b|^[,;:]? [a-z]{2,} $|^[A-Z][a-z]{2,}:? ?$")
# Their first argument is translated, or is for a library or a programmer.
SAFE_CALLS = {"tr", "marked", "Notice", "cast", "compile", "filterwarnings", "query_one", "Group", "create_ordered"}
SAFE_CALLS |= {"Parameter", "App", "TypeVar"}  # --help stays in English.
SAFE_KEYWORDS = {"loc", "group", "help", "name", "key_display"}
SAFE_NAMES = {"COMMANDS", "AUTO_FOCUS", "_PURPOSES", "_SHORT_TITLES", "DEFAULT_CSS"}
NOT_PROSE = {
    "Esc",
    "Tab",
    "Wenner",
    "Schlumberger",
    "None",
    "Pane",
    "offset points",
    "Matplotlib currently does not support",
}
# Plotly's own labels, which are keys to ours.
NOT_PROSE |= {"Reset axes", "Reset camera to default", "Turntable rotation"}
KEYED_BY_LABEL = ("tui/app.py", "screens/quality.py", "view/words.py")
STYLE = re.compile(r"(bold|underline|reverse|on|\$\w+| )+")


def bare_prose(node, translated):
    """Yield each literal that reads like English. One that is `translated` elsewhere may stand alone, as a key."""
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.Expr(ast.Constant()) | ast.arg() | ast.Raise(ast.Call(ast.Name("TypeError"))):
            return
        case ast.keyword(arg=name) if name in SAFE_KEYWORDS:
            return
        case ast.Assign([ast.Name(name)]) if name in SAFE_NAMES:
            return
        case (
            ast.FunctionDef(returns=skipped) | ast.AsyncFunctionDef(returns=skipped) | ast.AnnAssign(annotation=skipped)
        ):
            children = [child for child in children if child is not skipped]
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [ast.Constant() as first, *_]) if name in SAFE_CALLS:
            children.remove(first)
        case ast.Constant(str(text)) if PROSE.search(text) and not STYLE.fullmatch(text):
            if text not in NOT_PROSE and text not in translated:
                yield text
    for child in children:
        yield from bare_prose(child, translated)


def labels_in(tree):
    calls = (
        node for node in ast.walk(tree) if isinstance(node, ast.Call) and ast.unparse(node.func) in ("tr", "marked")
    )
    return {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}


def test_the_front_ends_hold_no_untranslated_prose():
    found = []
    for path, tree in sources().items():
        if FRONT_ENDS.match(path):
            keys = labels_in(tree) if path.endswith(KEYED_BY_LABEL) else PANES if "/tui/" in path else ()
            found += [f"{path}: {text}" for text in bare_prose(tree, keys)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "code", ['axes.set_title("Depth")', 'plain(f"{n} readings are bad")', 'f"{low} to {high}"', 'tr(f"{n} more rows")']
)
def test_the_guard_sees(code):
    assert list(bare_prose(ast.parse(code), ()))
