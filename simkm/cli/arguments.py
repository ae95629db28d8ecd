"""An argument parser whose complaints are one line, like every other mistake's."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from simkm.core.errors import InputError


class Parser(argparse.ArgumentParser):
    _words: Sequence[str] = ()

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._words = args
        return super().parse_args(args, namespace)

    def parse_intermixed_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._words = args
        return super().parse_intermixed_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        problem, _, words = message.partition(": ")
        if problem == "unrecognized arguments" and (advice := self._other_form(words.split())):
            message = f"{message}; {advice}"
        raise InputError(f"{message} (see {self.prog} --help)")

    def _other_form(self, unknown: list[str]) -> str | None:
        """Some commands take key=value and others --flag value, which are easily confused."""
        takes_keys = "key=value" in self.format_usage()
        for word in unknown:
            name, _, value = word.partition("=")
            if takes_keys and name.startswith("-") and (key := name.lstrip("-")):
                pair = f"{key.replace('-', '_')}={value or self._value_after(word)}"
                return f"a setting is written key=value, without dashes, as in {pair}"
            if value and f"{(flag := '--' + name.replace('_', '-'))} " in self.format_help():
                return f"this command takes flags, as in {flag} {value}"
        return None

    def _value_after(self, flag: str) -> str:
        following = dict(zip(self._words, self._words[1:], strict=False)).get(flag, "-")
        return "VALUE" if following.startswith("-") or "=" in following else following
