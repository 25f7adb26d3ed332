"""Markdown for a public function or class, from its signature and its docstrings."""

import inspect
import pkgutil
import re
import textwrap
from functools import cached_property
from typing import Any

import longevity
from longevity.copies import result

# A docstring describes an argument or a field on a line such as "low, high: the range", which may continue indented.
TERM = re.compile(r"^([a-z_]+(?:, [a-z_]+)*): (.*(?:\n +\S.*)*)\n?", re.MULTILINE)
PLAIN_TYPES = {"bool", "dict", "float", "int", "list", "str", "DataFrame", "Series", "ndarray"}
PRIVATE_ARGUMENTS = {"self", "cls", "progress"}


def entry(name: str, members: str = "", *, title: str = "", constructor: bool = False, brief: str = "") -> str:
    """The entry for a public name. Of a class, it shows only the `members` listed, and the constructor if asked.

    A class that users reach but never name is given as "module:Class", with the `title` by which they know it.
    `brief` lists any members, or the name itself, whose explanation is left to `help` and the other pages.
    """
    thing = pkgutil.resolve_name(f"longevity.{name}") if ":" in name else getattr(longevity, name)
    parts, text = [f"### {title or f'`{name}`'}"], _docstring(thing)
    arguments = []
    if constructor or not inspect.isclass(thing):
        parts.append(f"`{_signature(name, thing)}`{_gives(thing)}")
        arguments = list(inspect.signature(thing).parameters)
    fields = {field: words for names, words in TERM.findall(text) for field in names.split(", ")}
    if inspect.isclass(thing):  # its fields are either listed with the members below, or private
        text = TERM.sub(lambda term: term[0] if term[1].split(", ")[0] in arguments else "", text)
    parts.append(_summary(_markdown(text)) if name in brief.split() else _markdown(text))
    for member in members.split():
        words = _member(thing, member, fields)
        parts.append("- " + textwrap.indent(_summary(words) if member in brief.split() else words, "  ").lstrip())
    return "\n\n".join(parts)


def _summary(text: str) -> str:
    """A description's first paragraph, and any list of its arguments."""
    first, *rest = text.split("\n\n")
    return "\n\n".join([first, *(paragraph for paragraph in rest if paragraph.startswith("- "))])


def _member(owner: type, name: str, fields: dict[str, str]) -> str:
    """A method, a property or a field, as a name in bold and its description."""
    member = inspect.getattr_static(owner, name, None)
    if isinstance(member, property | cached_property | result):
        function = next(getattr(member, key) for key in ("fget", "func", "compute") if hasattr(member, key))
        return f"**`{name}`**{_gives(function)}. {_markdown(_docstring(function))}"
    if (field := name.partition(",")[0]) in fields:  # fields that share a description are listed as "deaths,exposures"
        words = " ".join(fields[field].split())
        return f"**`{name.replace(',', '`, `')}`**. {words[0].upper()}{words[1:]}"
    method = getattr(owner, name)
    return f"**`{_signature(name, method)}`**{_gives(method)}. {_markdown(_docstring(method))}"


def _docstring(thing: Any) -> str:
    """A docstring without its doctest, which may use private names, or the sentence that introduces the doctest."""
    if not thing.__doc__:
        raise LookupError(f"{thing} is public, so it needs a docstring.")
    text, prompt, _ = inspect.cleandoc(thing.__doc__).partition("\n\n>>>")
    return re.sub(r"(?<=\.)\s+[A-Z][^.]*(\.\d[^.]*)*:$", "", text) if prompt else text


def _signature(name: str, function: Any) -> str:
    """A call with its arguments and their defaults, but without their types."""
    arguments = [
        argument.replace(annotation=inspect.Parameter.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name not in PRIVATE_ARGUMENTS
    ]
    return name + str(inspect.Signature(arguments)).replace("'", '"')


def _gives(function: Any) -> str:
    """The type of the result, if it is a plain one or a public one."""
    annotation = inspect.signature(function).return_annotation
    name = annotation if isinstance(annotation, str) else getattr(annotation, "__name__", "")
    return f" → {name}" if name in PLAIN_TYPES or name in longevity.__all__ else ""


def _markdown(text: str) -> str:
    """A docstring with its terms as a list, its indented formulas fenced, and the pages that it names as links."""

    def list_item(term: re.Match[str]) -> str:
        names = ", ".join(f"`{name}`" for name in term[1].split(", "))
        return f"- {names}: {' '.join(term[2].split())}\n"

    paragraphs = []
    for paragraph in text.split("\n\n"):
        if paragraph.startswith("    "):
            paragraphs.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        else:
            paragraphs.append(TERM.sub(list_item, paragraph).strip())
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", "\n\n".join(paragraphs))
