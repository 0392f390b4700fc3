"""OpenCV's and ROS's YAML and XML, as plain dictionaries with keys in lower case and numbers as text."""

import re
from typing import Any
from xml.etree import ElementTree

import yaml

FAULTS = yaml.YAMLError, ElementTree.ParseError


def parse_storage(text: str) -> dict[str, Any]:
    if text.lstrip().startswith("<"):
        if "<!DOCTYPE" in text:  # its entities could unpack to any size
            raise ValueError("it declares a document type")
        data = _from_xml(ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text)))
    else:
        # OpenCV's first line is not YAML, and nor is its `key:value`. The base loader builds only text, lists and maps.
        text = re.sub(r"(?m)^(\s*\w+):(?=\S)", r"\1: ", re.sub(r"(?m)^[ \t]*%YAML.*", "", text)).replace("\t", " ")
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text, yaml.BaseLoader)):
            raise ValueError("it uses aliases")
        data = yaml.load(text, yaml.BaseLoader)
    if not isinstance(data, dict):
        raise ValueError("it has no named entries")
    return lowered(data)


def lowered(data: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): lowered(value) if isinstance(value, dict) else value for key, value in data.items()}


def _from_xml(element: ElementTree.Element) -> Any:
    if len(element):
        return {child.tag: _from_xml(child) for child in element}
    words = [word.strip('"') for word in (element.text or "").split()]
    return words[0] if len(words) == 1 else words
