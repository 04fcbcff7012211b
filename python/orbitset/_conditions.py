"""What numpy makes of conditions and of the whole numbers that come of them. A record holds both as floats.

So each traced value keeps the type that numpy would give it, and an operation is refused where floats would differ.
"""

import numbers
from collections.abc import Sequence
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np

from ._errors import TraceError

Kind: TypeAlias = Literal["condition", "whole", "real"]

SAMPLES: dict[Kind, Any] = {"condition": np.True_, "whole": np.int64(1), "real": np.float64(1)}
BITWISE = {"bitwise_and", "bitwise_or", "invert"}
TESTS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
TESTS |= {"logical_and", "logical_or", "logical_not"}
# Of whole numbers these round, or give 0 for a division by zero.
WHOLE_DIVISIONS = {"reciprocal", "floor_divide", "remainder"}


def kind_of(value: Any) -> Kind:
    if isinstance(value, bool | np.bool_):
        return "condition"
    return "whole" if isinstance(value, numbers.Integral) else "real"


def refuse(name: str, cause: str) -> NoReturn:
    raise TraceError(
        f"{name} {cause}: join conditions with &, | and ~, or first make a number of each as `1.0 * (x > 0)`"
    )


def result_kind(name: str, samples: Sequence[Any], is_divisor_fixed: bool) -> Kind:
    """Of a function, where each of its traced arguments is given as the sample of its kind."""
    kinds = {kind_of(own) for own in (samples[1:] if name == "where" else samples)}
    if name in BITWISE and kinds != {"condition"}:
        raise TraceError("&, | and ~ take only conditions here: compare a number first, as `x != 0`")
    if name in TESTS or name in BITWISE:
        return "condition"
    if name in WHOLE_DIVISIONS and kind_of(samples[-1]) == "condition":
        refuse(name, "divides by a condition, which is zero where it is false")
    if "real" in kinds:
        return "real"
    if name == "where":
        return "whole" if "whole" in kinds else "condition"
    if name == "add" and kinds == {"condition"}:
        # No choice would be safe: numpy's sum of a list of conditions counts them, and comes here too.
        refuse("the sum of two conditions", "is their `or` in numpy, and a count in Python")
    try:
        with np.errstate(all="ignore"):
            result = getattr(np, name)(*samples)
    except ValueError:
        # numpy takes no negative power of a whole number, and Python gives a float.
        return "real"
    except (TypeError, OverflowError):
        refuse(name, "is refused by numpy for these conditions or whole numbers")
    except AttributeError:
        # It is scipy's.
        result = np.float32(0) if kinds == {"condition"} else np.float64(0)
    if isinstance(result, np.float16 | np.float32):
        refuse(name, "of a condition has few digits in numpy")
    if name in WHOLE_DIVISIONS and not (is_divisor_fixed and samples[-1] != 0):
        refuse(name, "of conditions or whole numbers follows numpy's rules for integers")
    return kind_of(result)
