"""`sockeye sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli.options import Scheduler, Workers, tell, warn

_MOST_ROWS = 30
_MOST_FAILURES = 5


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP.toml", help="The sweep file.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Its folder. [default: results/SWEEP]")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only check the sweep, and give its size and cost.")
    ] = False,
) -> None:
    """Run many combinations of values. The same command resumes a sweep that stopped."""
    from abm.tables.text import text_table
    from experiments.output.page import readable
    from experiments.running.sweeps import run
    from experiments.running.sweeps.plan import in_words

    folder = out or Path("results", file.stem)
    if dry_run:
        print(run.dry_run(file, folder, workers=workers))
        return
    try:
        results = run.sweep(file, folder, workers=workers, scheduler=scheduler, progress=True)
    except KeyboardInterrupt:
        tell(f"\nStopped. The finished runs are in {folder}, and the same command resumes the sweep.")
        raise Exit(130) from None
    table = results.summary[
        [name for name in results.summary if name in results.keys or f"{name}_low" in results.summary]
    ]
    print(
        text_table(table[:_MOST_ROWS].map(lambda cell: readable(cell) if isinstance(cell, float) else cell))
    )
    if len(table) > _MOST_ROWS:
        print(f"...and {len(table) - _MOST_ROWS:,} more in summary.csv.")
    warn(*results.warnings)
    tell(f"\nOpen {folder / 'report.html'} for the figures. summary.csv has the intervals.")
    if len(results.failures):
        tell(f"\n{len(results.failures):,} runs failed, and are listed in {folder / 'failures.csv'}:")
        for _, failure in results.failures.drop_duplicates(results.keys)[:_MOST_FAILURES].iterrows():
            tell(f"  {in_words(failure[results.keys])}, trial {failure['trial']}: {failure['error']}")
        raise Exit(1)
