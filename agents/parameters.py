"""The base of every group of parameters."""

from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

ASSUMED = "assumed"
CALIBRATED = "calibrated"
SETTING = "setting"


class Parameters(BaseModel):
    """Named values that are checked when they are made and cannot change afterwards."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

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
    default: Any, meaning: str, *, unit: str = "", symbol: str = "", source: str = ASSUMED, **limits: Any
) -> Any:
    """Declare a parameter, with all that the parameter reference says of it.

    `source` is a citation if the default is published, and otherwise one of the constants above.
    `limits` are Pydantic's: `ge`, `gt`, `le`, `lt` and so on. A default of `...` means required.
    """
    notes: dict[str, Any] = {"unit": unit, "symbol": symbol, "source": source}
    return Field(default, description=meaning, json_schema_extra=notes, **limits)


def _as_shares(values: Any) -> Any:
    are_numbers = isinstance(values, list | tuple) and all(isinstance(value, int | float) for value in values)
    if are_numbers and not abs(sum(values) - 1) <= 0.011:
        raise ValueError("must be shares that add up to 1")
    return values


Share = Annotated[float, Field(ge=0, le=1)]
Shares = Annotated[tuple[Share, ...], BeforeValidator(_as_shares)]
"""Shares of a whole, which may miss 1 by the rounding of a printed table."""
