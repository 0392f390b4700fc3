"""TOML, and OpenCV's and ROS's YAML and XML, as plain dictionaries. No small text takes long to read."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import yaml

FAULTS = yaml.YAMLError, ElementTree.ParseError
_DEEPEST = 16
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# Python's TOML reader takes time and memory by the square of the parts in a dotted key.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{8}}[.=\]]")


def parse_toml(text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _LONG_KEY.search(re.sub(r"(?m)^[ \t]*+#.*", "", text)):
        raise ValueError("a key has over 8 parts")
    return tomllib.loads(text)


def parse_storage(text: str) -> dict[str, Any]:
    """With keys in lower case, and numbers as text."""
    if text.lstrip().startswith("<"):
        if "<!DOCTYPE" in text:  # its entities could unpack to any size
            raise ValueError("it declares a document type")
        data = _from_xml(ElementTree.fromstring(re.sub(r"^\s*+<\?xml.*?\?>", "", text)))
    else:
        # OpenCV's first line is not YAML, and nor is its `key:value`.
        text = re.sub(r"(?m)^[ \t]*+%.*", "", text)
        text = re.sub(r"(?m)^([ \t]*+\w++):(?=\S)", r"\1: ", text).replace("\t", " ")
        events = (event for event in yaml.parse(text, _LOADER) if not isinstance(event, _FRAMING))
        data = _from_yaml(next(events, None), events, 0)
    if not isinstance(data, dict):
        raise ValueError("it has no named entries")
    return lowered(data)


def lowered(data: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): lowered(value) if isinstance(value, dict) else value for key, value in data.items()}


_FRAMING = yaml.StreamStartEvent, yaml.DocumentStartEvent


def _from_yaml(first: Any, events: Iterator[Any], depth: int) -> Any:
    """Only text, lists and maps. An alias could unpack to any size, and the C loader's own recursion can crash."""
    if isinstance(first, yaml.AliasEvent):
        raise ValueError("it uses aliases")
    if not isinstance(first, yaml.CollectionStartEvent):
        return getattr(first, "value", None)
    if depth > _DEEPEST:
        raise ValueError(f"it is nested over {_DEEPEST} deep")
    items = []
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        items.append(_from_yaml(event, events, depth + 1))
    return dict(zip(items[::2], items[1::2], strict=True)) if isinstance(first, yaml.MappingStartEvent) else items


def _from_xml(element: ElementTree.Element) -> Any:
    if len(element):
        return {child.tag: _from_xml(child) for child in element}
    words = [word.strip('"') for word in (element.text or "").split()]
    return words[0] if len(words) == 1 else words
