"""`simkm report`."""

from simkm.cli.arguments import Parser
from simkm.cli.selection import read_selection


def main(argv: list[str]) -> None:
    parser = Parser(
        prog="simkm report",
        description="Write a stored result's report to RESULT/report.html. Nothing is simulated.",
        epilog="example: simkm report results/runs/gamma_tail",
    )
    result, options, path = read_selection(parser, argv, {"out": "FILE.html"})

    from simkm.reports.page.report import write_report
    from simkm.reports.stored import Stored

    print(write_report(Stored(result), path, options.get("out")))
