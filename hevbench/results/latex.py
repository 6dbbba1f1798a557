"""Users' text as LaTeX that pdflatex compiles with no further package."""

import unicodedata

GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
).split()
GREEK_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"
).split()
SIGNS = "≥ geq ≤ leq ≠ neq ≈ approx ± pm × times · cdot − - → to ← gets ∞ infty ÷ div µ mu".split()
LETTERS = "ß ss ø o Ø O æ ae Æ AE œ oe Œ OE ł l Ł L † dag ‡ ddag § S … dots".split()
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _maths(name: str) -> str:
    return f"$\\{name}$" if len(name) > 1 else f"${name}$"


SPELT = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{chr(ord("α") + place): _maths(name) for place, name in enumerate(GREEK)},
    **{chr(0x391 + place): _maths(name) for place, name in enumerate(GREEK_CAPITALS)},
    **{sign: _maths(name) for sign, name in zip(SIGNS[::2], SIGNS[1::2], strict=True)},
    **{sign: f"\\{name}{{}}" for sign, name in zip(LETTERS[::2], LETTERS[1::2], strict=True)},
}


def _spelt(character: str) -> str:
    if character in SPELT:
        return SPELT[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}]"


def latex_text(text: str) -> str:
    """On one line. What pdflatex has no glyph for is shown by its code point."""
    return "".join(map(_spelt, unicodedata.normalize("NFC", " ".join(text.split()))))
