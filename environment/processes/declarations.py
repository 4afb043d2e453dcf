"""What the class of a process declares, and whether that makes sense."""

from difflib import get_close_matches
from inspect import get_annotations
from types import CodeType, FunctionType

from agents.errors import nearest
from agents.fry import Fry
from agents.spawner import Spawner
from agents.states import State
from agents.traits import STAGES, Trait
from environment.processes.fish import OF_THE_FAMILY, Fish
from environment.processes.process import HOOKS, Process, Result
from environment.processes.ready_made import Growth, Harvest, Mortality

DEATHS = "deaths"
"""The result that a user's process has if it kills."""
SCOPES = ("stock", "lake", "all")
_NEWER_HOOKS = {
    "each_week",
    "food_in_habitat",
    "predators_in_guild",
    "choose_habitat",
    "exposure_to_guild",
    "days_open",
}
"""Those that release 0.2 lacked."""
_READY_MADE = {Mortality: "hazard", Growth: "gain_mm", Harvest: "rate"}
_NO_NAME_FOR_A_TRAIT = {*dir(Fry), *dir(Spawner), *dir(Fish), *OF_THE_FAMILY, "trial", "stock", "year"}


def hooks_of(kind: type[Process]) -> tuple[tuple[str, str, float], ...]:
    """Each hook that a class answers, the method that does, and the days that a hazard from it is for."""
    # A class may have a helper that bears the name of a hook that is newer than it.
    methods = _methods(kind).keys()
    newer = methods if kind._other_hooks() else methods & _NEWER_HOOKS
    helpers = newer & _names_used(kind) if newer else set()
    own = [(name, name, 1.0) for name in HOOKS if name in methods and name not in helpers]
    return (*((hook, *method) for hook, method in kind._other_hooks().items()), *own)


def results_of(kind: type[Process]) -> dict[str, Result]:
    members = {name: member for base in reversed(kind.__mro__) for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if isinstance(member, Result)}


def is_hazard(hook: str) -> bool:
    return hook.startswith(("hazard", "chance_of_egg_loss"))


def may_kill(hook: str) -> bool:
    return is_hazard(hook) or hook in ("each_week", "at_spawning")


def scope_of(process: Process) -> str:
    """A class from before there were scopes may have a parameter of that name, or a value that means something else."""
    return process.scope if says_its_scope(type(process)) else "stock"


def says_its_scope(kind: type[Process]) -> bool:
    for base in kind.__mro__:
        if "scope" in vars(base):
            is_scope = isinstance(scope := vars(base)["scope"], str) and scope in SCOPES
            return is_scope and base is not Process and "scope" not in kind.model_fields
    return False


def check_class(kind: type) -> None:
    """Raise a `ValueError` if a class is not a process, or if some part of it would never act."""
    name = kind.__name__
    if not issubclass(kind, Process):
        raise ValueError(f"{name} must be a subclass of environment.Process, Mortality, Growth or Harvest")
    for base, method in _READY_MADE.items():
        if issubclass(kind, base) and getattr(kind, method) is getattr(base, method):
            raise ValueError(f"{name} must define the method {method}")
    if issubclass(kind, Mortality) and ("stage" in kind.model_fields or kind.stage not in STAGES):
        raise ValueError(f'{name} must say stage = "fry", "smolt" or "spawner", with no annotation')
    if "source" in kind.model_fields:
        raise ValueError(f"{name} cannot have a parameter named source")
    traits = [each for each, field in kind.model_fields.items() if field.annotation in (Trait, State)]
    for each, member in vars(kind).items():
        if isinstance(member, Trait | State):
            own = type(member).__name__
            raise ValueError(f"{name}.{each} needs an annotation, as in {each}: {own} = {own}(...)")
    for each, field in kind.model_fields.items():
        if field.annotation is Result:
            raise ValueError(
                f"{name}.{each} is no parameter, so it takes no annotation: write {each} = Result(...)"
            )
    if taken := _NO_NAME_FOR_A_TRAIT.intersection(traits):
        own = kind.model_fields[each := taken.pop()].annotation.__name__.lower()  # type: ignore[union-attr]
        raise ValueError(f"{name} cannot have a {own} named {each}, since a fish has that already")
    if DEATHS in results_of(kind):
        raise ValueError(f"{name} cannot declare the result {DEATHS}, since the model counts those itself")
    if not kind._other_hooks():
        _check_methods_are_hooks(kind, has_traits=bool(traits))
    if getattr(kind, "is_catch", False) and not any(may_kill(hook) for hook, *_ in hooks_of(kind)):
        raise ValueError(f"{name} says is_catch, but has no hazard by which to catch a fish")
    is_annotated = any("scope" in get_annotations(base) for base in kind.__mro__ if base is not Process)
    if not is_annotated and isinstance(kind.scope, str) and kind.scope not in SCOPES:
        raise ValueError(f'{name}.scope must be "stock", "lake" or "all", not "{kind.scope}"')
    hazards = {method for hook, method, _ in hooks_of(kind) if hook.startswith("hazard")}
    for method, member in _methods(kind).items():
        if method not in hazards and (hasattr(member, "is_per_fish") or hasattr(member, "is_steady")):
            raise ValueError(f"{name}.{method} is not a hazard, so @per_fish and @steady would do nothing")


def _check_methods_are_hooks(kind: type[Process], *, has_traits: bool) -> None:
    for method in _methods(kind).keys() - {*HOOKS, *_names_used(kind)}:
        # A helper from before there was some hook may be rather like it.
        is_like = any(
            get_close_matches(method, [hook], cutoff=0.85 if hook in _NEWER_HOOKS else 0.75) for hook in HOOKS
        )
        if is_like or method.startswith(("hazard", "chance_of_", "at_")):
            raise ValueError(
                f"{kind.__name__}.{method} is not a hook, and would never be called.{nearest(method, HOOKS)} "
                f"The hooks are {', '.join(HOOKS)}"
            )
    if not (hooks_of(kind) or has_traits):
        raise ValueError(f"{kind.__name__} has no trait and none of the hooks, which are {', '.join(HOOKS)}")


def _methods(kind: type) -> dict[str, object]:
    """What a class has beyond `Process`, apart from values."""
    bases = [base for base in reversed(kind.__mro__) if base not in Process.__mro__]
    members = {name: member for base in bases for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if callable(getattr(kind, name, None))}


def _names_used(kind: type) -> set[str]:
    """The names that its methods use, apart from each one's own."""
    used: set[str] = set()
    own = (base for base in kind.__mro__ if base not in Process.__mro__)
    getters = {
        name: each.fget for base in own for name, each in vars(base).items() if isinstance(each, property)
    }
    for name, method in (_methods(kind) | getters).items():
        codes = [method.__code__] if isinstance(method, FunctionType) else []
        for code in codes:
            used |= set(code.co_names) - {name}
            codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return used
