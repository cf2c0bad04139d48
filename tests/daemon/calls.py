"""What a client does with jobs."""

import json


def start(client, graph, algorithm, **more):
    answer = client.post("/v1/jobs", json={"graph": graph, "algorithm": algorithm, **more})
    assert answer.status_code == 202, answer.text
    return f"/v1/jobs/{answer.json()['id']}"


def ended(client, job):
    while (status := client.get(job, params={"wait": 60}).json())["state"] in ("queued", "running"):
        pass
    return status


def run(client, graph, algorithm, **more):
    job = start(client, graph, algorithm, **more)
    status = ended(client, job)
    assert status["state"] == "done", status
    return job


def rows(client, job, **query):
    answer = client.get(f"{job}/result", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()["rows"]


def events(stream):
    """Each server-sent event, as its name and its data."""
    for line in stream.iter_lines():
        field, _, value = line.partition(": ")
        if field == "event":
            name = value
        elif field == "data":
            yield name, json.loads(value)


def until_step(client, job, step):
    with client.stream("GET", f"{job}/events") as stream:
        return next(status for _, status in events(stream) if status["superstep"] >= step)


def edges(*triples):
    return [{"src": src, "dst": dst, "time": time} for src, dst, time in triples]
