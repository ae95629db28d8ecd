"""An argument parser whose complaints are one line, like every other mistake's."""

import argparse
from typing import NoReturn

from simkm.core.errors import InputError


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")
