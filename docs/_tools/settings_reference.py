"""Tables of the keys of pack.yaml and group.yaml, from the descriptions in their JSON Schemas."""

import re

from longevity.errors import listing
from longevity.inputs.settings.json_schema import Form, pack_schema
from longevity.inputs.settings.schema.group import GroupFileSpec

VARIANT = re.compile(r"^ForOneSex|(InGroup|LastYear)$")  # the same keys as another section, with other defaults


class SettingsTables:
    """The sections of both schemas. `not_shown` names those whose table has not been asked for yet."""

    def __init__(self) -> None:
        pack, group = pack_schema(), pack_schema(GroupFileSpec, "group.yaml")
        sections = {"Pack": pack, "GroupFile": group} | pack["definitions"] | group["definitions"]
        self.sections = {name: section for name, section in sections.items() if not VARIANT.search(name)}
        self.not_shown = set(self.sections)

    def keys(self, name: str, beyond: str = "") -> str:
        """A section's description and a table of its keys, without those that it shares with the section `beyond`."""
        self.not_shown.discard(name)
        section = self.sections[name]
        shared = self.sections[beyond]["properties"] if beyond else {}
        rows = [
            f"| `{key}` | {_meaning(setting, key in section['required'])} |"
            for key, setting in section["properties"].items()
            if key not in shared or not shared[key]["description"].startswith(setting["description"])
        ]
        table = ["| Key | Meaning |", "|---|---|", *rows] if rows else []
        return "\n".join([section["description"], "", *table])


def _meaning(setting: Form, required: bool) -> str:
    """A key's description, with any choices that it does not mention."""
    text = setting["description"]
    choices = [f"`{choice}`" for form in setting["anyOf"] for choice in form.get("enum", [])]
    if len(choices) > 1 and not all(choice.strip("`") in text for choice in choices):
        text += f" The choices are {listing(choices, 30)}."
    return "**Required.** " * required + text.replace("|", r"\|")
