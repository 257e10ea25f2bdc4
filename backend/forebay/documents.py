"""Validation of what users write: strict models, and errors that name the field."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from forebay.errors import Fault, InputError, suggest

MOST_FAULTS = 20


class Document(BaseModel):
    """A frozen model that refuses NaN and unknown fields, and names the nearest field that it knows."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_fields(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for name, value in given.items():
                if name not in cls.model_fields:
                    raise mistake(f"Unknown field. {suggest(str(name), cls.model_fields)}", at=str(name))
                # Pydantic would take `true` for 1.
                if isinstance(value, bool) and cls.model_fields[name].annotation is not bool:
                    raise mistake(f"{str(value).lower()} is not a valid value here.", at=name)
        return given


def mistake(message: str, at: str = "") -> PydanticCustomError:
    """What a validator raises. `at` is the path from its model to the field at fault."""
    return PydanticCustomError("mistake", "{message}", {"at": at, "message": message})


D = TypeVar("D", bound=BaseModel)


def validate(model: type[D], given: object, where: str = "") -> D:
    """The model, or an InputError whose places start with `where`."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first, *others = (describe(details, where) for details in error.errors()[:MOST_FAULTS])
        raise InputError(first.where, first.message, *others) from None


def describe(details: ErrorDetails, where: str = "") -> Fault:
    """One of Pydantic's errors in plain words."""
    at = details.get("ctx", {}).get("at")
    place = _path([where, *details["loc"], at or ""])
    given = details.get("input")
    match details["type"]:
        case "mistake":
            return Fault(place, details["msg"])
        case "missing":
            return Fault(place, "This is required.")
        case "model_type" | "dict_type" | "model_attributes_type":
            message = "Should be a set of names and values"
        case "float_parsing" | "float_type":
            message = "Should be a number"
        case "tuple_type" | "list_type":
            message = "Should be a list"
        case _:
            message = details["msg"].replace("Input should", "Should").removeprefix("Value error, ").rstrip(".")
    if isinstance(given, str | int | float):
        message += f", not {repr(given)[:60]}"
    return Fault(place, message + ".")


def _path(parts: Sequence[str | int]) -> str:
    joined = "".join(
        f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts if part not in ("", "[key]")
    )
    return joined.removeprefix(".")
