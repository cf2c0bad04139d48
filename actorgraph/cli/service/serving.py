"""`actorgraph serve`, and its flags."""

import enum
import os
import secrets
from typing import Annotated, Any

import typer

Data = Annotated[
    str | None,
    typer.Option(metavar="FOLDER", help="Where graphs and jobs are kept; else in memory."),
]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="The address to listen on.")]
Port = Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")]
Partitions = Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")]
MaxJobs = Annotated[int, typer.Option(metavar="N", min=1, help="Jobs that run at once.")]
MaxQueued = Annotated[int, typer.Option(metavar="N", min=0, help="Jobs that may wait their turn.")]
MaxBody = Annotated[int, typer.Option(metavar="BYTES", min=1, help="The largest upload.")]
ResultTtl = Annotated[
    int, typer.Option(metavar="SECONDS", min=1, help="How long a job is kept after it has ended.")
]
Warm = Annotated[
    str,
    typer.Option(metavar="A,B", help="The algorithms to compile before it is ready; all, or none."),
]
MaxResults = Annotated[
    int, typer.Option(metavar="BYTES", min=1, help="The room for the rows of jobs that have ended.")
]
Backups = Annotated[
    str | None, typer.Option(metavar="FOLDER", help="Where `actorgraph backup` puts its copies.")
]
Config = Annotated[
    str | None, typer.Option(metavar="FILE", help="TOML that names graphs, sources and watches.")
]
StopTimeout = Annotated[
    int,
    typer.Option(metavar="SECONDS", min=1, max=86_400, help="From SIGTERM to its exit, at most."),
]


class Lines(enum.StrEnum):
    text = "text"
    json = "json"


LogFormat = Annotated[Lines, typer.Option(help="Of the lines that it logs to stderr.")]


def serve(
    data: str | None,
    host: str,
    port: int,
    partitions: int | None,
    cluster: str | None,
    memory_limit: int | None,
    warm: str,
    stop_timeout: int,
    log_format: Lines,
    **limits: Any,
) -> None:
    from actorgraph.catalogue import entries as catalogue
    from actorgraph.engine import Engine
    from actorgraph.errors import import_extra

    for module in ("fastapi", "prometheus_client", "uvicorn"):
        import_extra(module, "daemon")
    from actorgraph.daemon import create_app
    from actorgraph.daemon.server import run

    given = os.environ.get("ACTORGRAPH_TOKEN")
    token = given or secrets.token_urlsafe(24)
    names = {"all": catalogue.names(), "none": []}.get(warm, warm.split(","))
    engine = Engine(data, partitions=partitions, cluster=cluster, memory_limit=memory_limit)
    app = create_app(engine, token=token, warm=[name.strip() for name in names], **limits)
    run(app, host, port, None if given else token, stop_timeout, log_format is Lines.json)
