"""YAML as dicts, lists and text, with each key's line, and a message wherever something typed would be lost."""

import re
from contextlib import suppress
from typing import Any

import yaml

from longevity import limits
from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.settings import schema
from longevity.inputs.settings.slips import NO_SPACE, slip_in, slip_in_syntax

Key = tuple[str, ...]

_NAMED_BY_USER = {
    "groups",
    "columns",
    "codes",
    "asset_classes",
    "quoted_assets",
    "withdrawal",
    "multiplier",
    "narrative",
    "indices",
    "lump_sums",
}
_FREE_TEXT = {"scheme", "name", "firm", "sheet", "column", "columns", "codes", "where", "group", "members", "narrative"}


def read_yaml(label: str, text: str, log: Log) -> tuple[Any, dict[Key, int]]:
    """The content, in which a key with no value has None, and the line of each key."""
    builder = _Builder(label, re.split("\r\n|[\r\n\x85\u2028\u2029]", text), log)
    try:
        return builder.build(_compose(label, text), ()), builder.lines
    except yaml.YAMLError as error:
        mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        problem = str(getattr(error, "problem", error))
        begun = f", in what begins on line {context.line + 1}" if context and mark and context.line != mark.line else ""
        near = [context.line] if context else []
        near += [mark.line, max(mark.line - 1, 0)] if mark else []
        raise InputError.at(
            Kind.UNREADABLE,
            f"{label}, line {mark.line + 1}" if mark else label,
            f"this is not valid YAML ({problem}{begun}). "
            + slip_in_syntax([line[:1000] for place in near for line in builder.source[place : place + 1]], problem),
        ) from None


def _compose(label: str, text: str) -> yaml.Node | None:
    """The YAML's nodes, once its size is known to be within the limits.

    libyaml measures a long file far sooner. The Python parser decides what is valid, alike on every machine.
    """
    with suppress(yaml.YAMLError):
        _measure(label, text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    _measure(label, text, yaml.SafeLoader)
    return yaml.compose(text, yaml.SafeLoader)


def _measure(label: str, text: str, loader: Any) -> None:
    depth = 0
    for count, event in enumerate(yaml.parse(text, loader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        _check_extent(label, count, depth)


def _check_extent(label: str, nodes: int, depth: int) -> None:
    if nodes > limits.YAML_NODES or depth > limits.YAML_DEPTH:
        raise InputError.that(
            Kind.TOO_LARGE,
            label,
            f"expands past the limit of {limits.YAML_NODES:,} values or {limits.YAML_DEPTH} levels. "
            "Remove aliases that repeat or refer to themselves, and put long lists in files.",
        )


class _Builder:
    """Turns YAML's nodes into dicts, lists and text, noting each key's line and any slip of typing."""

    def __init__(self, label: str, source: list[str], log: Log) -> None:
        self.label, self.source, self.log, self.nodes = label, source, log, 0
        self.lines: dict[Key, int] = {}
        specs = [spec for spec in vars(schema).values() if isinstance(spec, type) and issubclass(spec, schema.Spec)]
        self.known = {name for spec in specs for name in spec.model_fields} | {"initial"}

    def build(self, node: yaml.Node | None, key: Key) -> Any:
        self.nodes += 1
        _check_extent(self.label, self.nodes, len(key))
        if node is None:
            return None
        if isinstance(node, yaml.SequenceNode):
            self.lines |= {(*key, str(i)): item.start_mark.line + 1 for i, item in enumerate(node.value)}
            return [self.build(item, (*key, str(i))) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        before = ""
        for name_node, value_node in node.value:
            name = name_node.value if isinstance(name_node, yaml.ScalarNode) else "?"
            line = name_node.start_mark.line + 1
            place = f"{self.label}, line {line}, {'.'.join((*key, name))}"

            if _bare(name_node, value_node) and (key[-1:] != ("tranches",) or re.search("[:：]", name)):
                self.log.error(Kind.INVALID, place, _stray(name, before))
                continue
            if name in own:
                self.log.error(
                    Kind.INVALID, place, f"duplicate key, already given on line {self.lines[(*key, name)]}. Remove one."
                )
            self.lines[(*key, name)] = line
            value = self.build(value_node, (*key, name))
            before = value if isinstance(value, str) else ""
            if isinstance(value_node, yaml.ScalarNode) and not value_node.style:
                self._check_unquoted(place, (*key, name), value_node)
            if name == "<<" and isinstance(value, dict):
                merged |= value
            else:
                own[name] = value
        return merged | own

    def _check_unquoted(self, place: str, key: Key, node: yaml.ScalarNode) -> None:
        end = node.end_mark
        after = self.source[end.line][end.column : end.column + 80] if end.line < len(self.source) else ""
        comment = re.match(r" #(\w.*|$)", after)
        names = re.findall(r"(?:^|\s)([a-z_]+)(?:：|:\S|:\u00a0)", node.value)
        if key[0] != "narrative" and self.known.intersection(names):
            self.log.error(
                Kind.INVALID,
                place,
                f"'{node.value[:60]}' is read as one piece of text. {slip_in(node.value) or NO_SPACE} "
                "If it is text, put quotes around it.",
            )
        elif not node.value and key[-1] == "colour":
            self.log.error(Kind.INVALID, place, '# starts a comment, so quote it: "#1f4e79".')
        elif comment and (_is_cut_short(key, comment[1]) if node.value else comment[1][:1].isdecimal()):
            self.log.warn(
                Kind.ASSUMED,
                place,
                f"# starts a comment, so the rest of the line is left out. {ADVICE}If it belongs to the value, put "
                "quotes around the whole. If it is a comment, put a space after the #.",
            )
        elif not node.value and key[:2] == ("benefits", "groups") and len(key) == 4:
            problem = (
                f"this has no value, so it is left out. {ADVICE}Give it one: a group with no keys has no withdrawal."
            )
            self.log.warn(Kind.UNUSED, place, problem)
        elif not node.value and (_NAMED_BY_USER.intersection(key[-2:-1]) or key[-3:-2] == ("codes",)):
            self.log.warn(
                Kind.UNUSED, place, f"this has no value, so it is left out. {ADVICE}Give it one, or remove it."
            )


def _bare(name: yaml.Node, value: yaml.Node) -> bool:
    """Whether a key inside braces has no colon. Its empty value is then marked at the next comma or brace."""
    if value.value != "" or value.start_mark.index != value.end_mark.index or value.start_mark.buffer is None:
        return False
    return ":" not in value.start_mark.buffer[name.end_mark.index : value.start_mark.index]


def _is_cut_short(key: Key, comment: str) -> bool:
    """As in "Plan #2" or "Member #", where a remark would start with a word."""
    is_text = key[-1] in _FREE_TEXT or _FREE_TEXT.intersection(key[-2:-1]) & {"columns", "where", "narrative"}
    return bool(is_text) and not comment[:1].isalpha()


def _stray(name: str, before: str) -> str:
    """The message for something inside braces that is not `key: value`. `before` is the value that it follows."""
    if "：" in name or re.search(":[^ -~]", name):
        return f"this is read as a key with no value. {slip_in(name) or NO_SPACE}"
    if ":" in name:
        return f"this is read as a key with no value. {NO_SPACE}"
    if before[-1:].isdecimal() and name[:1].isdecimal():
        return (
            f"a comma inside braces ends the value, so {before},{name} is read as {before}. Write numbers with a "
            "decimal point, and no commas."
        )
    return (
        "this is read as a key with no value. Write `key: value`. A comma inside braces ends the value, so put quotes "
        "around text that contains one."
    )
