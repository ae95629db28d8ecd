"""`simkm run`: a Hydra application."""

import shlex
from argparse import Namespace, RawDescriptionHelpFormatter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from simkm.cli.arguments import Parser
from simkm.cli.words import Word, default_out, parse, rejoined
from simkm.core.errors import InputError

if TYPE_CHECKING:
    from simkm.cli.composition import Composer

_EXAMPLES = """examples:
  simkm run study=gamma_tail n=200 replicates=1e5 seed=1 jobs=2 out=DIR
  simkm run study=gamma_tail 'n=[50,200]'          one study with two sizes
  simkm run -m study=gamma_tail n=50,200           a sweep of two jobs
  simkm run -m study=gamma_tail n=50,200 hydra/launcher=slurm
  simkm run study=my_study.yaml lifetime=weibull lifetime.shape=2 censored=1/3

The same command continues an interrupted run. `simkm list` names the studies."""
_OUT_KEYS = ("out", "hydra.run.dir", "hydra.sweep.dir")


@dataclass(frozen=True)
class Request:
    """What the user asked for. `words` leave out the out folder."""

    words: list[Word]
    out: Path
    composer: "Composer"

    def command(self, *without: str) -> list[str]:
        folder = self.composer.config_dir
        flags = [] if folder is None else ["--config-dir", str(folder)]
        return ["simkm", "run", *flags, *(str(w) for w in self.words if w.key not in without)]


def main(argv: list[str]) -> None:
    flags = _parser().parse_intermixed_args(rejoined(argv))
    request = _request(flags)
    if flags.cfg or flags.info:
        from simkm.cli.sweep import hydra_main

        shown = ["--cfg", flags.cfg] if flags.cfg else ["--info", flags.info]
        hydra_main(request, print, [*shown, *["--resolve"] * flags.resolve])
    elif flags.multirun or any(word.key == "hydra/launcher" for word in request.words):
        from simkm.cli.sweep import sweep

        sweep(request)
    else:
        _run_once(request)


def _parser() -> Parser:
    parser = Parser(
        prog="simkm run",
        description="Run a study, or with -m a sweep of studies.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="study=NAME or FILE, and keys to change")
    add("-m", "--multirun", action="store_true", help="one job for each combination of values")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="your own study/, lifetime/, ...")
    add("-cn", "--config-name", metavar="NAME", help="the same as study=NAME")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="show the config, and run nothing")
    add("--resolve", action="store_true", help="with --cfg, resolve ${...}")
    add("-i", "--info", nargs="?", const="all", help="show Hydra's information")
    return parser


def _request(flags: Namespace) -> Request:
    from simkm.cli.composition import Composer
    from simkm.engine.config import names_in
    from simkm.engine.options import EXTENT, PLACEMENT

    texts = [f"study={flags.config_name}"] * bool(flags.config_name) + flags.overrides
    if texts and "=" not in texts[0] and not texts[0].startswith("~"):
        texts[0] = f"study={texts[0]}"
    words = {word.key: word for word in map(parse, texts)}
    outs = [words.pop(key).values[0] for key in _OUT_KEYS if key in words]
    if "study" not in words and not any(key.startswith(("lifetime", "popul")) for key in words):
        raise InputError(
            f"give study=FILE.yaml or study=NAME, one of {', '.join(names_in('study'))}"
        )
    design = {
        key: "sweep" if word.is_sweep else word.texts[0]
        for key, word in words.items()
        if not key.startswith("hydra") and key != "part"
        if word.is_sweep or key.partition(".")[0] not in (*PLACEMENT, *EXTENT)
    }
    name = Path(design.pop("study", "study")).name.removesuffix(".yaml").removesuffix(".yml")
    out = Path(str(outs[0])).expanduser() if outs else default_out(name, design)
    return Request(list(words.values()), out, Composer(flags.config_dir))


def _run_once(request: Request) -> None:
    from simkm.cli.summary import print_summary
    from simkm.core.notes import note
    from simkm.engine.files import RESULT
    from simkm.engine.run import run

    for word in request.words:
        if word.is_sweep:
            raise InputError(
                f"{word} has several values: write '{word.key}=[{','.join(word.texts)}]' for one "
                f"study with all of them, or -m {word} for a sweep with a job for each"
            )
    overrides = [request.composer.override(word) for word in request.words]
    study = request.composer.study(request.composer.config(overrides), overrides, out=request.out)
    result = run(study)
    if study._options.part is None:
        print_summary(result)
        print(f"\nResult: {request.out / RESULT}")
    else:
        record_part_command(request, request.out, study._options.part)
        note(f"when all parts are done: simkm collect {shlex.quote(str(request.out))}")


def record_part_command(request: Request, folder: Path, part: int) -> None:
    """`collect` quotes it when another part is missing."""
    from simkm.engine.files import COMMAND

    command = shlex.join(request.command("part", "parts"))
    (folder / f"part={part}" / COMMAND).write_text(f"{command}\n", encoding="utf-8")
