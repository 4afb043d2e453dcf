"""`sockeye sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from experiments.cli.options import Precision, Scheduler, Workers, define, tell, warn

_MOST_FAILURES = 5


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP.toml", help="The sweep file.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Its folder. [default: results/SWEEP]")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only check the sweep, and give its size and cost.")
    ] = False,
    precision: Precision = None,
) -> None:
    """Run many combinations of values. The same command resumes a sweep that stopped."""
    from experiments.running.sweeps import run
    from experiments.running.sweeps.plan import in_words
    from experiments.running.sweeps.report import sweep_text

    folder = out or Path("results", file.stem)
    if dry_run:
        print(run.dry_run(file, folder, workers=workers, precision=precision))
        return
    try:
        results = run.sweep(
            file, folder, workers=workers, scheduler=scheduler, progress=True, precision=precision
        )
    except KeyboardInterrupt:
        kept = f" The finished runs are in {folder}, and the same command resumes the sweep."
        tell(f"\nStopped.{kept if folder.exists() else ''}")
        raise Exit(130) from None
    print(sweep_text(results))
    define("Objective I", "Objective II", "Extinction")
    warn(*results.warnings)
    tell(f"\nOpen {folder / 'report.html'} for the figures. summary.csv has every measure.")
    if len(results.failures):
        tell(f"\n{len(results.failures):,} runs failed, and are listed in {folder / 'failures.csv'}:")
        for _, failure in results.failures.drop_duplicates(results.keys)[:_MOST_FAILURES].iterrows():
            tell(f"  {in_words(failure[results.keys])}, trial {failure['trial']}: {failure['error']}")
        raise Exit(1)
