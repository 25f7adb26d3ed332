"""The option `-p KEY VALUE`, which may be given many times. Typer has no option that both repeats and takes a pair."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from longevity.errors import InputError
from longevity.findings import Kind

_FLAGS = ("--parameter", "-p")
_JOINT = "\0"  # no argument can contain it
_HELP = "Override a setting for this run, as in -p discount_rate 4.5%, or set a parameter of your own notebook."

Parameters = Annotated[list[str] | None, typer.Option(*_FLAGS, metavar="KEY VALUE", help=_HELP)]


class WithParameters(TyperCommand):
    """A command that joins each key to its value before Typer reads the arguments."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for argument in args:
            follows_key = len(joined) > 1 and joined[-2] in _FLAGS and _JOINT not in joined[-1]
            if follows_key and argument not in _FLAGS and not argument.startswith("--"):
                joined[-1] += _JOINT + argument
            else:
                joined.append(argument)
        return super().parse_args(ctx, joined)


def by_key(pairs: list[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for pair in pairs:
        key, joint, value = pair.partition(_JOINT)
        if not joint:
            raise InputError.sentence(
                Kind.MISSING, "-p", f"-p {key} has no value. Write the key and then the value, as in -p inflation 3%."
            )
        if key in parameters:
            raise InputError.sentence(Kind.CONFLICT, key, f"'{key}' is given twice. Remove one.")
        parameters[key] = value
    return parameters
