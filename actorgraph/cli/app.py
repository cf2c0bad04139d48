"""The commands. Each imports what it needs only when it runs, to keep `--help` quick."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

from . import flags
from .service import backing_up, serving

app = typer.Typer(
    help="Run graph algorithms on files of timed edges.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"actorgraph {version('actorgraph')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    context: typer.Context,
    algorithm: flags.Algorithm,
    file: flags.File,
    param: flags.Param = None,
    mode: flags.Mode = "sync",
    partitions: flags.Partitions = None,
    cluster: flags.Cluster = None,
    memory_limit: flags.MemoryLimit = None,
    start: flags.Start = None,
    end: flags.End = None,
    at: flags.At = None,
    window: flags.Window = None,
    step: flags.Step = None,
    zone: flags.Zone = None,
    persistent: flags.Persistent = False,
    undirected: flags.Undirected = False,
    where: flags.Where = None,
    where_vertex: flags.WhereVertex = None,
    around: flags.Around = None,
    hops: flags.Hops = None,
    direction: flags.Direction = None,
    output: flags.Output = None,
    top: flags.Top = None,
    by: flags.By = None,
    track: flags.Track = None,
    src: flags.Src = None,
    dst: flags.Dst = None,
    time: flags.Time = None,
    time_of_day: flags.TimeOfDay = None,
    no_time: flags.NoTime = False,
    properties: flags.Properties = None,
    edge_type_column: flags.EdgeTypeColumn = None,
    edge_type: flags.EdgeType = None,
    src_type: flags.SrcType = None,
    dst_type: flags.DstType = None,
    vertices: flags.Vertices = None,
    time_unit: flags.TimeUnit = None,
    time_format: flags.TimeFormat = None,
    id_type: flags.IdType = None,
    on_error: flags.OnError = None,
    format: flags.Format = None,
    delimiter: flags.Delimiter = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
) -> None:
    """Run an algorithm on a file of edges.

    A terminal shows the top rows; a pipe gets them all, as CSV. For example:

    actorgraph run pagerank payments.csv --window 7d --output ranks.parquet
    """
    with _exits():
        from actorgraph.catalogue.view_choice import ViewChoice

        from .inputs import Inputs, reader_options
        from .rows import Ranking
        from .run import Run

        inputs = Inputs(file, reader_options(context.params), vertices)
        view = ViewChoice(
            start=start,
            end=end,
            at=at,
            window=window,
            step=step,
            zone=zone,
            persistent=persistent,
            undirected=undirected,
            where=where or (),
            where_vertex=where_vertex or (),
            around=around or None,
            hops=hops,
            direction=context.params["direction"],
            as_flags=True,
        )
        engine_options = {
            "partitions": partitions,
            "cluster": cluster,
            "memory_limit": memory_limit,
        }
        ranking = Ranking(top, by)
        Run(algorithm, param or [], inputs, view, ranking, output, mode, engine_options, track).go()


@app.command()
def match(
    context: typer.Context,
    shape: flags.Shape,
    file: flags.File,
    within: flags.Within = None,
    where: flags.MatchWhere = None,
    unordered: flags.Unordered = False,
    ties: flags.Ties = False,
    show: flags.Show = None,
    by: flags.GroupBy = None,
    measure: flags.Measure = None,
    having: flags.Having = None,
    count: flags.Count = False,
    limit: flags.Limit = None,
    partitions: flags.Partitions = None,
    cluster: flags.Cluster = None,
    start: flags.Start = None,
    end: flags.End = None,
    output: flags.Output = None,
    src: flags.Src = None,
    dst: flags.Dst = None,
    time: flags.Time = None,
    time_of_day: flags.TimeOfDay = None,
    no_time: flags.NoTime = False,
    properties: flags.Properties = None,
    edge_type_column: flags.EdgeTypeColumn = None,
    edge_type: flags.EdgeType = None,
    src_type: flags.SrcType = None,
    dst_type: flags.DstType = None,
    vertices: flags.Vertices = None,
    time_unit: flags.TimeUnit = None,
    time_format: flags.TimeFormat = None,
    id_type: flags.IdType = None,
    on_error: flags.OnError = None,
    format: flags.Format = None,
    delimiter: flags.Delimiter = None,
    header: flags.Header = None,
    skip_rows: flags.SkipRows = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
) -> None:
    """Find a shape in time in a file of edges.

    actorgraph match "(a)-->(m)-->(b)" payments.csv --within 1h
    """
    with _exits():
        from actorgraph.catalogue.view_choice import ViewChoice

        from .inputs import Inputs, reader_options
        from .matching import pattern_params
        from .rows import Ranking
        from .run import Run

        inputs = Inputs(file, reader_options(context.params), vertices)
        view, options = (
            ViewChoice(start=start, end=end, as_flags=True),
            {"partitions": partitions, "cluster": cluster},
        )
        params = pattern_params(context.params)
        Run("pattern", params, inputs, view, Ranking(None, None), output, "sync", options).go()


@app.command()
def warm(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Such as pagerank.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every installed algorithm.")] = False,
) -> None:
    """Compile algorithms and the engine's kernels into ACTORGRAPH_CACHE_DIR, ahead of their use."""
    with _exits():
        from . import warming

        warming.warm(names or [], everything)


@app.command()
def algorithms() -> None:
    """List the algorithms and their parameters."""
    with _exits():
        from .listing import list_algorithms

        list_algorithms()


@app.command()
def serve(
    data: serving.Data = None,
    host: serving.Host = "127.0.0.1",
    port: serving.Port = 8529,
    partitions: serving.Partitions = None,
    cluster: flags.Cluster = None,
    memory_limit: flags.MemoryLimit = None,
    max_jobs: serving.MaxJobs = 4,
    max_queued: serving.MaxQueued = 100,
    max_body: serving.MaxBody = 2**30,
    result_ttl: serving.ResultTtl = 3600,
    warm: serving.Warm = "degree,components,pagerank,lpa",
    max_results: serving.MaxResults = 2**30,
    backups: serving.Backups = None,
    stop_timeout: serving.StopTimeout = 90,
    log_format: serving.LogFormat = serving.Lines.text,
    config: serving.Config = None,
) -> None:
    """Serve the HTTP API and its web page.

    Clients need the token in ACTORGRAPH_TOKEN. Without that variable, one is made and printed.
    """
    with _exits():
        limits = {"max_jobs": max_jobs, "max_queued": max_queued, "max_body": max_body}
        limits |= {"result_ttl": result_ttl, "max_results": max_results}
        serving.serve(
            data,
            host,
            port,
            partitions,
            cluster,
            memory_limit,
            warm,
            stop_timeout,
            log_format,
            backups=backups,
            config=config,
            **limits,
        )


@app.command()
def backup(url: backing_up.Url = "http://127.0.0.1:8529") -> None:
    """Have a running daemon copy its graphs into its --backups folder, and print the copy's name.

    It needs the daemon's token in ACTORGRAPH_TOKEN.
    """
    with _exits():
        backing_up.back_up(url)


@contextlib.contextmanager
def _exits() -> Iterator[None]:
    """How a command ends when it does not end well."""
    from actorgraph.errors import Error

    from .wording import explained

    try:
        yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
    except BrokenPipeError:
        _discard_output()  # the reader has all that it wanted
    except Error as error:
        print(f"error: {explained(error)}", file=sys.stderr)
        raise typer.Exit(2) from None
    except OSError as error:
        _discard_output()
        print(f"error: cannot write the rows: {error.strerror or error}.", file=sys.stderr)
        raise typer.Exit(1) from None


def _discard_output() -> None:
    """Python flushes stdout once more as it exits, and would report that failure too."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
