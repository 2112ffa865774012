"""What the screen calls each option, in place of its name in the code."""

import re

from hawkes_explorer.estimation.methods import CHOICES

_LABELS = {
    "method": "Solver",
    "bandwidth": "h",
    "n_quad": "Q",
    "penalty": "Roughness penalty",
    "lag_scale": "Lag axis",
    "mark_edges": "Mark bins",
    "allowed": "Links ruled out",
    "ruled_out": "Links ruled out",
    "nonlinear": "The history scales the rate",
    "mirror": "Mirror images",
    "where": "Filter by a column",
    "alpha": "False discoveries",
    "n_terms": "Terms",
    "n_events": "Number of events",
    "curve": "Curve drawn",
    "show_em": "Compare with EM",
    "show_rival": "Compare with the other fit",
    "show_true_error": "True error",
}
_WORDS = {"True": "on", "False": "off", "[]": "none"}
_FLAG = re.compile(r"\b(\w+) \(--[\w-]+\)")
_KEYWORD = re.compile(
    r"""(?<![\w'"“./-])([a-z]+(?:_[a-z]+)*)(?:=(?:"([\w ]+)"|(True|False|\[\])))?(?![\w'"”/-])"""
)


def label_of(name: str) -> str:
    if name in _LABELS:  # A slider must not wait for the readers to load.
        return _LABELS[name]
    return _reading_labels().get(name) or name.replace("_", " ").capitalize()


def _reading_labels() -> dict[str, str]:
    from hawkes_explorer.app.pages.data.fields import OPTIONS  # The pages import the state, and so this.

    return {name: option.label for name, option in OPTIONS.items()}


def in_page_words(message: str) -> str:
    """A message of the library, with each option called by the label of its control."""

    def keyword(found: re.Match[str]) -> str:
        name, value, switch = found.groups()
        if value or switch:
            words = _WORDS.get(switch) or (CHOICES.get(value) if name == "method" else None) or value
            return f"“{label_of(name)}: {words}”"
        return f"“{label_of(name)}”" if "_" in name and name in _LABELS | _reading_labels() else name

    return _KEYWORD.sub(keyword, _FLAG.sub(lambda found: f"“{label_of(found[1])}”", message))
