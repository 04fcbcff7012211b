"""A polynomial in a format string."""

import re

SPECIFICATION = re.compile(
    r"(?P<align>.?[<>^])?(?P<sign>[-+ ]?)(?P<flags>z?#?)(?P<width>[1-9]\d*)?(?P<rest>[,_.a-zA-Z%].*)?"
)


def formatted(formula: str, specification: str) -> str:
    """The width applies to the whole formula, the sign to its first term, and the rest to each coefficient."""
    parts = SPECIFICATION.fullmatch(specification)
    if parts is None:
        raise ValueError(
            f"the format {specification!r} does not suit a Taylor, which takes neither '=' nor leading zeros"
        )
    first, *others = formula.split()
    each = parts["flags"] + (parts["rest"] or "")
    if each or parts["sign"]:
        first = format(float(first), parts["sign"] + each)
        others = [word if word[0] in "x+-" else format(float(word), each) for word in others]
    return format(" ".join([first, *others]), (parts["align"] or ">") + (parts["width"] or ""))
