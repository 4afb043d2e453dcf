"""The base of every group of parameters."""

from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

ASSUMED = "assumed"
CALIBRATED = "calibrated"
SETTING = "setting"


Engines = Literal["individual", "aggregate", "both"]


class Period(NamedTuple):
    """When a value that the user gave is in force."""

    key: str
    years: range
    years_with_lead: range
    """Its years, and if it holds from the start, those before the run in which the first fish lived."""
    run: range
    is_change: bool
    is_from_start: bool


class Need(NamedTuple):
    """What a key needs before it acts. A plain condition may stand for one.

    A condition is one or more terms joined by `or`. A term is `KEY`, which must not be 0, false or empty, `not KEY`,
    or a comparison with a word, a number or another key, by `is`, `is not`, `<`, `<=` or `>`.
    A key with no dot is in the same section, if it can be. A section's property may stand for a key, and so may a
    method that takes the value's `period`, or that takes a year and has to hold in one of that period's. So may the
    period's `is_change` and `is_from_start`.
    """

    condition: str
    otherwise: str = ""
    """What happens without it, if that is not plain."""
    is_partial: bool = False
    """Whether the key still moves something without it, though not what its user would expect."""
    remedy: str = ""
    """What to give, in place of the condition's own words."""
    verdict: str = ""
    """What to say of the key, in place of "has no effect" or "has only a limited effect"."""


Needs = str | Need | tuple[str | Need, ...]
AT_THE_START = Need(
    "is_from_start", "a starting value is used only at the start", remedy="Leave out changes.from_year."
)


class Parameters(BaseModel):
    """Named values that are checked when they are made and cannot change afterwards."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    _engines: ClassVar[Engines | None] = None
    """Those that read this section, where a key does not say. By default they are those of the section around it."""
    _requires: ClassVar[Needs] = ()
    """What all of its keys need, apart from those that the condition names."""

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and kind in (int, float):
            raise ValueError("must be a number")
        is_by_year = (
            isinstance(value, dict) and get_args(kind)[:1] == (int,) and get_args(kind)[-1] not in (bool, Any)
        )
        if is_by_year and any(isinstance(each, bool) for each in value.values()):
            raise ValueError("each year needs a number. To leave a year out, give the whole table without it")
        return value

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A key that is newer than a saved model takes its default there."""
        super().__setstate__(state)
        for name in type(self).model_fields.keys() - self.__dict__.keys():
            self.__dict__[name] = type(self).model_fields[name].get_default(call_default_factory=True)


def parameter(
    default: Any,
    meaning: str,
    *,
    unit: str = "",
    symbol: str = "",
    source: str = ASSUMED,
    engines: Engines | None = None,
    requires: Needs = (),
    **limits: Any,
) -> Any:
    """Declare a parameter, with all that the parameter reference says of it.

    `source` is a citation if the default is published, and otherwise one of the constants above.
    `limits` are Pydantic's: `ge`, `gt`, `le`, `lt` and so on. A default of `...` means required.
    A user who sets it on another of the `engines`, or without what it `requires`, is warned.
    """
    notes: dict[str, Any] = {
        "unit": unit,
        "symbol": symbol,
        "source": source,
        "engines": engines,
        "requires": requires,
    }
    return Field(default, description=meaning, json_schema_extra=notes, **limits)


def _as_shares(values: Any) -> Any:
    are_numbers = isinstance(values, list | tuple) and all(isinstance(value, int | float) for value in values)
    if are_numbers and not abs(sum(values) - 1) <= 0.011:
        raise ValueError("must be shares that add up to 1")
    return values


Share = Annotated[float, Field(ge=0, le=1)]
Shares = Annotated[tuple[Share, ...], BeforeValidator(_as_shares)]
"""Shares of a whole, which may miss 1 by the rounding of a printed table."""
