"""Tables of the keys of pack.yaml and group.yaml, from the descriptions in their JSON Schemas."""

import json
import re

from longevity.errors import listing
from longevity.inputs.settings.json_schema import Form, pack_schema
from longevity.inputs.settings.schema.group import GroupFileSpec

VARIANT = re.compile(r"^ForOneSex|(InGroup|LastYear)$")  # the same keys as another section, with other defaults


class SettingsTables:
    """The sections of both schemas, and which of them the page has shown so far."""

    def __init__(self) -> None:
        pack, group = pack_schema(), pack_schema(GroupFileSpec, "group.yaml")
        sections = {"Pack": pack, "GroupFile": group} | pack["definitions"] | group["definitions"]
        self.sections = {name: section for name, section in sections.items() if not VARIANT.search(name)}
        self._shown: list[str] = []
        self._choices_shown: set[str] = set()

    def keys(self, name: str, beyond: str = "") -> str:
        """A table of a section's keys, without those that it shares with the section `beyond`.

        The section's description comes first, unless it is one sentence, which would only repeat the heading.
        """
        section = self.sections[name]
        shared = self.sections[beyond]["properties"] if beyond else {}
        rows = [
            f"| `{key}` | {self._meaning(setting, key in section['required'])} |"
            for key, setting in section["properties"].items()
            if key not in shared or not shared[key]["description"].startswith(setting["description"])
        ]
        self._shown.append(name)
        description = section["description"] if ". " in section["description"] else ""
        return "\n".join([description, "", "| Key | Meaning |", "|---|---|", *rows])

    def undocumented(self) -> list[str]:
        """The keys that the page has left out.

        A small section needs no table if the row that leads to it names its keys, as `{male: 65, female: 60}` does.
        """
        missing = []
        for name, section in self.sections.items():
            if name not in self._shown:
                text = self._rows_leading_to(name)
                keys = [key for key in section["properties"] if key not in self._described_elsewhere(name)]
                missing += [f"{name}.{key}" for key in keys if not re.search(rf"[`{{ ]{key}[`:]", text)]
        return missing

    def _rows_leading_to(self, name: str) -> str:
        """The descriptions of the keys that take this section, directly or through a section that has no table."""
        text = ""
        for parent, section in self.sections.items():
            for setting in section["properties"].values():
                if parent != name and f'"#/definitions/{name}"' in json.dumps(setting):
                    text += setting["description"] if parent in self._shown else self._rows_leading_to(parent)
        return text

    def _described_elsewhere(self, name: str) -> list[str]:
        """The keys that a section shares with any file, or with the report, and that have their rows there."""
        own = self.sections[name]["properties"]
        shared = self.sections["File"]["properties"] | self.sections["Report"]["properties"]
        return [key for key in own if key in shared and own[key]["description"] == shared[key]["description"]]

    def _meaning(self, setting: Form, required: bool) -> str:
        """A key's description. Its choices are added, unless it or an earlier row has given them."""
        text = setting["description"]
        choices = [choice for form in setting["anyOf"] for choice in form.get("enum", [])]
        new_words = {word for choice in choices for word in choice.split() if word not in text} - self._choices_shown
        if len(choices) > 1 and new_words:
            text += f" The choices are {listing([f'`{choice}`' for choice in choices], 30)}."
        self._choices_shown |= {word for choice in choices for word in choice.split()}
        text = re.sub(r"The default is (`[^`]*`)\.", r"Default: \1.", text)
        return "**Required.** " * required + text.replace("|", r"\|")
