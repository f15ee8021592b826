"""One written value as the type of its field. A value that will not do raises ValueError."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from wareopt_toolkit import units
from wareopt_toolkit.errors import quoted, suggestion
from wareopt_toolkit.problems.document import spelling
from wareopt_toolkit.problems.yaml_data import Blank

Units = dict[str, Decimal] | None

_WHOLE_RANGES = {
    FieldDescriptor.CPPTYPE_INT32: range(-(2**31), 2**31),
    FieldDescriptor.CPPTYPE_INT64: range(-(2**63), 2**63),
    FieldDescriptor.CPPTYPE_UINT32: range(2**32),
    FieldDescriptor.CPPTYPE_UINT64: range(2**64),
}
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_UNITS_BY_ENDING = {"s": units.SECONDS, "m": units.METRES, "kg": units.KILOGRAMS}
_PURE_NUMBERS = ("scv", "p", "weights")
_SHARE = re.compile(r"shares?$|^(p|percentile|reliability|utilizations?|confidence|precision)$")


def units_of(field: Any, inherited: Units) -> Units:
    """A field's unit is in its name. A Distribution's fields take that of the field that holds it."""
    if field.name in _PURE_NUMBERS:
        return None
    return _UNITS_BY_ENDING.get(field.name.rpartition("_")[2], inherited)


def is_repeated(field: Any) -> bool:
    # Older protobuf runtimes have only `label`, and newer ones only `is_repeated`.
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def rivals(field: Any) -> set[str]:
    """The field, and those that cannot be set with it."""
    return {other.name for other in (field.containing_oneof.fields if field.containing_oneof else [field])}


def described(value: Any) -> str:
    """What a message calls a value of the wrong sort."""
    if value is None or value is Blank:
        return "nothing"
    if isinstance(value, str | int | float):
        return quoted(value)
    return "keys and values" if isinstance(value, dict) else f"a {type(value).__name__}"


def scalar(value: Any, field: Any, unit: Units) -> Any:
    if value is None or value is Blank:
        raise ValueError("has no value; give one, or take it out")
    if not isinstance(value, str | int | float):
        raise ValueError(f"must be a single value, not {described(value)}")
    text = (str(value).lower() if isinstance(value, bool) else str(value)).strip()
    if field.cpp_type == field.CPPTYPE_STRING:
        return text.encode("utf-8", "replace").decode()
    text = unicodedata.normalize("NFKC", text)
    if field.cpp_type == field.CPPTYPE_BOOL:
        if text.lower() not in TRUTH:
            raise ValueError(f"must be true or false, not {quoted(text)}")
        return TRUTH[text.lower()]
    if field.cpp_type == field.CPPTYPE_ENUM:
        return _choice(text, field.enum_type)
    if field.cpp_type in _WHOLE_RANGES:
        return _whole(text, unit, _WHOLE_RANGES[field.cpp_type])
    if text.endswith("%") and _SHARE.search(field.name):
        return float(Decimal(repr(_number(text[:-1], None))) / 100)
    return _number(text, unit)


def _number(text: str, unit: Units) -> float:
    if re.search(r"\d,\d", text):
        raise ValueError(f"{quoted(text)} has a comma; write a decimal point, and nothing between thousands")
    try:
        number = float(re.sub(r"\.(?=inf|nan)", "", text.lower()))
    except ValueError:
        if unit is None:
            raise ValueError(f"must be a number, not {quoted(text)}") from None
        number = units.quantity(text, unit)
    # Infinity has a meaning of its own, so a number must not overflow into it.
    if math.isinf(number) and "inf" not in text.lower():
        raise ValueError(f"{quoted(text)} is too large")
    return number


def _whole(text: str, unit: Units, allowed: range) -> int:
    number = int(text) if re.fullmatch(r"[+-]?[0-9]{1,30}", text) else _number(text, unit)
    if not math.isfinite(number) or number != int(number):
        raise ValueError(f"must be a whole number, not {quoted(text)}")
    if int(number) not in allowed:
        raise ValueError(f"{quoted(text)} is too large")
    return int(number)


def _choice(text: str, enum: Any) -> int:
    """`SPACING_EVEN`, `even` or the number."""
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    for value in enum.values:
        if text == str(value.number) or spelling(value.name) in (spelling(text), spelling(prefix + text)):
            return int(value.number)
    raise ValueError(f"unknown choice {quoted(text)}; {suggestion(text, [value.name for value in enum.values[1:]])}")
