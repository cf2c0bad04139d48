"""Starting, watching and canceling Pregel jobs."""

from __future__ import annotations

from starlette.responses import Response

from ..algorithms import parameters_of
from ..call import Call, bare
from ..pregel_work import JobRequest, Measures, prepare


async def start(call: Call) -> Response:
    request, measures = await call.body(JobRequest), Measures()
    parameters = parameters_of(request.algorithm, request.params)
    vertices, _ = request.collections(await call.definitions())
    work = await prepare(await call.database_with(vertices[0]), request, parameters, measures)
    return bare((await call.shared.jobs.start(request.algorithm, parameters, work, measures)).id)


async def list_all(call: Call) -> Response:
    return bare([job.status() for job in call.shared.jobs.of(call["db"])])


async def status(call: Call) -> Response:
    return bare(call.shared.jobs.find(call["db"], call["id"]).status())


async def cancel(call: Call) -> Response:
    await call.shared.jobs.cancel(call.shared.jobs.find(call["db"], call["id"]))
    return bare("")
