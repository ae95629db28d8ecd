"""`simkm reproduce`."""

from pathlib import Path

from simkm.cli.arguments import Parser
from simkm.cli.key_values import single_values
from simkm.core.errors import InputError, suggestion

_KEYS = ("out", "replicates", "seed", "jobs", "backend", "progress")


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm reproduce",
        description="Replay the papers: figures, tables, a scoreboard and an HTML report.",
        epilog="keys: out=results, replicates=200 (a quick look), seed, jobs, backend",
    )
    papers_help = "grama, plante or rossa; all three by default"
    parser.add_argument("words", nargs="*", metavar="PAPER | key=value", help=papers_help)
    words = parser.parse_args(argv).words

    from simkm.papers.reproduce import PAPERS, reproduce
    from simkm.papers.verdicts import tally

    named = [word.lower() for word in words if "=" not in word]
    overrides = single_values(word for word in words if "=" in word)
    for name in named:
        if name not in PAPERS:
            raise InputError(f"no paper {name!r}; {suggestion(name, PAPERS)}")
    for key in overrides:
        if key.partition(".")[0] not in _KEYS:
            raise InputError(f"unknown key {key}; {suggestion(key, _KEYS)}")
    out = Path(overrides.pop("out", "results")).expanduser()
    tables = reproduce([paper for paper in PAPERS if paper in (named or PAPERS)], out, overrides)
    wholes = {table.item: table.whole for table in tables if not table.is_prose}
    quick = " (a quick look)" if "replicates" in overrides else ""
    print(tally((whole.verdict for whole in wholes.values()), "table") + quick)
    for item, whole in wholes.items():
        print(f"  {item:<15}{whole.verdict:<11}{whole.reason}")
    print(tally((score.verdict for table in tables for score in table.scores), "printed number"))
    if quick:
        print("With fewer replicates than the papers', errors are wide and more cells agree.")
    for name in ("report.html", "verdicts.csv", "scoreboard.csv", "figures", "tables"):
        print(f"{name.partition('.')[0].capitalize() + ':':<12}{out / name}")
