"""What stocks in one model must agree on."""

from collections.abc import Sequence

from abm.scenarios.schema import Schema
from agents.errors import InputError, nearest
from environment.spawning.straying import check_matrix

_OF_THE_WHOLE_LAKE = ("zooplankton", "predator_response", "outlet")


def check_what_is_shared(stocks: Sequence[Schema]) -> None:
    _check_what_is_managed(stocks)
    if len(stocks) < 2:
        return
    check_matrix(stocks[0].straying, [each.stock for each in stocks])
    first_in: dict[str, Schema] = {}
    for stock in (each for each in stocks if each.lake.name):
        first = first_in.setdefault(stock.lake.name, stock)
        differing = [name for name in _OF_THE_WHOLE_LAKE if getattr(first, name) != getattr(stock, name)]
        if list(first.lake.habitats) != list(stock.lake.habitats):
            differing.append("lake.habitats")
        if stock.predator_response.enabled and _responding(first) != _responding(stock):
            differing.append("predators in each guild that responds")
        if differing:
            raise InputError(
                f"{first.stock} and {stock.stock} share a lake, so they need the same {differing[0]}. Give it at the "
                "top of the scenario, or give both stocks the same."
            )


def _responding(stock: Schema) -> dict[str, float]:
    names = stock.predator_response.guilds or stock.lake.guilds
    return {name: stock.lake.predation * stock.lake.guilds[name].predators for name in names}


def _check_what_is_managed(stocks: Sequence[Schema]) -> None:
    names, survey = [each.stock for each in stocks], stocks[0].fishery.counts.survey
    for name in stocks[0].manager.stocks.keys() - names:
        raise InputError(
            f'manager.stocks has "{name}", and the stocks are {", ".join(names)}.{nearest(name, names)}'
        )
    kinds = {each.surveys[survey].kind for each in stocks if survey in each.surveys}
    if survey and kinds != {"adult_fence"}:
        raise InputError(
            f'fishery.counts.survey is "{survey}", which must name a survey of the kind adult_fence.'
        )
