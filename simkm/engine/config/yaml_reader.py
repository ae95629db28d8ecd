"""Reading YAML as people mean it: 1e6 is a number, and a label is the text that was typed."""

import os
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from simkm.core.errors import InputError
from simkm.core.notes import warn

Config = dict[str, Any]

# Keys whose values are labels, which YAML would turn from `no` into False and from `010` into 8.
TEXT_KEYS = ("name", "description", "scenario", "reference", "extends")
_MOST_REPEATED_VALUES = 100_000
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                if key.value in seen:
                    problem = f"found duplicate key {key.value}"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = f"{_TAG}str"
                if key.value in ("covariates", "reference"):
                    _keep_as_typed(value)
        return dict(super().construct_mapping(node, deep))

    def construct_sequence(self, node: Any, deep: bool = False) -> list[Any]:
        for first, second in pairwise(node.value):
            is_adjacent = second.start_mark.index == first.end_mark.index + 1
            if is_adjacent and second.value == "000" and second.tag == f"{_TAG}int":
                problem = "a comma separates values, so write 1,000 as 1000"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=first.start_mark)
        return list(super().construct_sequence(node, deep))

    def construct_whole_number(self, node: Any) -> int:
        number = int(self.construct_yaml_int(node))
        if re.fullmatch(r"[-+]?0\d+", node.value) and number != int(node.value):
            warn(f"YAML reads {node.value} as the octal number {number}: drop the leading zero")
        return number


_Loader.add_constructor(f"{_TAG}int", _Loader.construct_whole_number)
_Loader.add_constructor(f"{_TAG}timestamp", _Loader.construct_yaml_str)
_Loader.add_implicit_resolver(
    f"{_TAG}float", re.compile(r"^[-+]?\d[\d_]*(\.[\d_]*)?[eE][-+]?\d+$"), list("-+0123456789")
)


def read_yaml(path: Path) -> Config:
    try:
        # Given bytes, the loader tells UTF-16 from UTF-8.
        content = _parsed(_Loader(path.read_bytes()))
    except yaml.reader.ReaderError as error:
        raise InputError(f"cannot read {path} at byte {error.position}: save it as UTF-8") from None
    except RecursionError:
        raise InputError(f"cannot read {path}: it nests too deeply, or within itself") from None
    except (yaml.YAMLError, OSError, ValueError) as error:
        problem = " ".join(str(error).replace('in "<byte string>", ', "at ").split())[:300]
        if _has_no_break_space(path):
            problem += "; it has no-break spaces, as text from a web page may"
        raise InputError(f"cannot read {path}: {problem}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold a mapping from keys to values")
    return content


def _has_no_break_space(path: Path) -> bool:
    return path.is_file() and os.access(path, os.R_OK) and "\xa0".encode() in path.read_bytes()


def _parsed(loader: _Loader) -> Any:
    root = loader.get_single_node()
    if not isinstance(root, yaml.MappingNode):
        return None
    sizes: dict[int, int] = {}
    if _expanded_size(root, sizes) - len(sizes) > _MOST_REPEATED_VALUES:
        raise ValueError(f"its aliases repeat more than {_MOST_REPEATED_VALUES:,} values")
    for key, value in root.value:
        if key.value in TEXT_KEYS:
            _keep_as_typed(value)
    return loader.construct_document(root)


def _expanded_size(node: yaml.Node, sizes: dict[int, int]) -> int:
    """The number of values once every alias is written out, found without writing them out."""
    if id(node) not in sizes:
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children = [child for pair in node.value for child in pair]
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes) for child in children)
    return sizes[id(node)]


def _keep_as_typed(node: yaml.Node) -> None:
    for item in node.value if isinstance(node, yaml.SequenceNode) else [node]:
        if isinstance(item, yaml.ScalarNode) and item.tag != f"{_TAG}null":
            item.tag = f"{_TAG}str"
