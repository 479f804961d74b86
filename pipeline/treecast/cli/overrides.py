"""Sorts the words of a command line into Hydra overrides and values that are taken literally.

Hydra's grammar gives a meaning to spaces, commas, brackets, ``=`` and ``${``, which paths and names
may contain. So their values go around it.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from treecast.errors import UsageError

LISTS = frozenset({"logs", "instances", "families"})
_LITERAL = LISTS | {
    "family",
    "out",
    "runs",
    "config",
    "settings",
    "smoothing",
    "model_file",
    "run",
    "command",
}
_WORD = re.compile(r"""(?P<quoted>'[^']*'|"[^"]*")|[^,\[\]{}'" ]+( +[^,\[\]{}'" ]+)*""")
Literal = str | list[str] | None


@dataclass(frozen=True)
class Job:
    overrides: list[str] = field(default_factory=list)
    literals: dict[str, Literal] = field(default_factory=dict)
    swept: dict[str, str] = field(default_factory=dict)
    """The keys whose values tell this job from the others of a sweep."""


def parse_jobs(words: Sequence[str], multirun: bool) -> list[Job]:
    choices: dict[str, Sequence[Literal]] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals and not word.startswith("~"):
            raise UsageError(f"{word}: a setting is written key=value")
        key = "model_file" if key == "model" else key
        choices[key] = (
            _literals(key, value, multirun) if key in _LITERAL else _values(word, multirun)
        )
    jobs = []
    for values in product(*choices.values()):
        jobs.append(job := Job())
        for key, chosen in zip(choices, values, strict=True):
            if key in _LITERAL:
                job.literals[key] = chosen
            else:
                job.overrides.append(key if chosen is None else f"{key}={chosen}")
            if len(choices[key]) > 1:
                job.swept[key] = str(chosen)
    return jobs


def quoted(text: str) -> str:
    """Text as a value that Hydra reads as it stands, and not as a number or a list."""
    return QuotedString(text, Quote.single).with_quotes()


def _values(word: str, multirun: bool) -> Sequence[Literal]:
    _, equals, value = word.partition("=")
    if not equals:
        return [None]
    # Hydra's bare words are ASCII only.
    value = _WORD.sub(lambda m: m[0] if m[0].isascii() or m["quoted"] else quoted(m[0]), value)
    try:
        override = OverridesParser.create().parse_override(f"key={value}")
    except HydraException as error:
        raise UsageError(f"{word}: Hydra cannot read this; put the value in quotes") from error
    if not override.is_sweep_override():
        return [value]
    if not multirun or not override.is_discrete_sweep():
        raise UsageError(f"{word}: write a list as [a,b], or add --multirun to sweep over a,b")
    return list(override.sweep_string_iterator())


def _literals(key: str, value: str, multirun: bool) -> Sequence[Literal]:
    if value in ("", "null"):
        return [None]
    if key != "family" and os.path.lexists(value):
        return [value]
    if multirun and key != "out" and value[0] not in "['\"":
        return value.split(",")
    if value[0] == value[-1] and value[0] in "'\"":
        return [_parsed(value) or value[1:-1]]
    if key in LISTS and value[0] == "[" and value[-1] == "]":
        return [_parsed(value) or [part.strip() for part in value[1:-1].split(",")]]
    return [value]


def _parsed(value: str) -> Literal:
    """A quoted string or a list of strings, if Hydra reads it as one."""
    try:
        parsed = OverridesParser.create().parse_override(f"key={value}").value()
    except HydraException:
        return None
    if isinstance(parsed, list):
        return parsed if all(isinstance(part, str) for part in parsed) else None
    return parsed.text if isinstance(parsed, QuotedString) else str(parsed)
