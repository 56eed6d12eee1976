"""The command line. Each command imports what it needs, so that --help answers at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    help="What a response-adaptive trial design does when outcomes go missing.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback with local variables could show a key.
    pretty_exceptions_enable=False,
)

_FAILED, _BAD_INPUT, _NO_SERVICE = 1, 2, 3
_CORES = "By default, one for each core."


@contextmanager
def _errors_explained() -> Iterator[None]:
    from trialbandit.errors import ServiceError, TrialbanditError
    from trialbandit.study.results.job import JobError
    from trialbandit_cli.terminal import printable

    try:
        yield
    except BrokenPipeError:
        # As when the output goes to `head`. typer ends quietly.
        raise
    except (TrialbanditError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        if isinstance(error, ServiceError) and error.status == 401:
            message = "The service needs a valid key: give --key, or set TRIALBANDIT_API_KEY."
        for line in message.split("\n"):
            typer.echo(f"error: {printable(line)}", err=True)
        codes = {JobError: _FAILED, ServiceError: _NO_SERVICE}
        raise typer.Exit(codes.get(type(error), _BAD_INPUT)) from None


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        from trialbandit.version import ENGINE_VERSION

        typer.echo(f"trialbandit {version('trialbandit')}, engine version {ENGINE_VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    workers: Annotated[
        int | None, typer.Option(min=0, help=f"Embedded workers, without a broker. {_CORES}")
    ] = None,
) -> None:
    """Run the API and the web page, after applying migrations."""
    from trialbandit.settings import load_settings, usable_cores
    from trialbandit_service import serving
    from trialbandit_worker.logs import configure_logging

    configure_logging()
    with _errors_explained():
        serving.serve(load_settings(), host, port, usable_cores() if workers is None else workers)


@app.command()
def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help=f"Processes. {_CORES}")] = None,
) -> None:
    """Run a Celery worker. It needs TRIALBANDIT_BROKER_URL."""
    from trialbandit.settings import load_settings, usable_cores
    from trialbandit_worker.distributed import run_worker
    from trialbandit_worker.logs import configure_logging

    configure_logging()
    with _errors_explained():
        code = run_worker(load_settings(), concurrency or usable_cores())
    raise typer.Exit(code)


@app.command()
def migrate() -> None:
    """Bring the database's schema up to date, and exit."""
    from trialbandit.settings import load_settings
    from trialbandit.store import migrating
    from trialbandit.store.database import Database

    with _errors_explained():
        migrating.migrate(Database(load_settings()))
    typer.echo("The database is up to date.")


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A study as JSON, or - for standard input.")],
    server: Annotated[str | None, typer.Option(help="Run it on the service at this URL.")] = None,
    key: Annotated[
        str | None, typer.Option(envvar="TRIALBANDIT_API_KEY", help="The service's API key.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(help="Write the results to a .json, .csv or .html file. May be repeated."),
    ] = None,
    all_tables: Annotated[
        bool, typer.Option("--all-tables", help="Print every kind of table, not only the answer.")
    ] = False,
) -> None:
    """Run a study, here on all cores or on a server, and print its findings and one table.

    Exit codes: 0 done, 1 the job failed or was cancelled, 2 bad input, 3 the service refused or
    could not be reached.
    """
    from trialbandit_cli.running import run_study

    with _errors_explained():
        run_study(study, server, key, out or [], all_tables)


@app.command()
def verify(
    folder: Annotated[
        Path | None,
        typer.Argument(help="A clone of the paper's xijin-chen/plos-one, or a folder of cases."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(min=1, help="Check this many published cells, chosen at random.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**53 - 1)] = 2022,
) -> None:
    """Compare the engine with published results. Exits with 1 if they disagree.

    Without a folder, only the figures from other publications and programs are checked.
    """
    from trialbandit.verification.agreement import check
    from trialbandit_cli.terminal import progress_bar, show_agreement

    with _errors_explained(), progress_bar() as advance:
        groups = check(folder, sample, seed, advance)
    show_agreement(groups)
    if not all(group.passes for group in groups):
        raise typer.Exit(_FAILED)
