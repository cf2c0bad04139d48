"""What mkdocs needs beyond docs/: the README as the front page, the examples, and the reference."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import actorgraph
from actorgraph import algorithms, blocking
from actorgraph.stream_calls import StreamCalls

ROOT = Path(__file__).parents[2]

# The rest of what `actorgraph` exports goes on the page "Engines and graphs".
PAGES = {
    "views": ("Views and sweeps", "View Sweep Description PropertySummary Vertex Edge EVENTS"),
    "results": ("Tables, jobs and results", "Table Job JobStatus Result Row Pattern Watch"),
    "programs": (
        "Programs",
        "Algorithm Chain Identity GlobalState compiled native VertexRef Time Duration "
        "FrontierAlgorithm FrontierGraph VertexSubset Part TimeSlice join_pieces "
        "EventIndex SliceIndex question",
    ),
    "sinks": (
        "Sources and sinks",
        "KafkaSource PulsarSource Source FileSink KafkaSink PulsarSink Sink SinkWriter",
    ),
    "client": ("The client and the daemon", "connect RemoteEngine daemon.create_app"),
    "errors": (
        "Errors",
        "Error InputError ProgramError CompileError JobCanceled JobTimeout StorageError "
        "DaemonError",
    ),
}
EXAMPLES = (
    "The examples run where top-level `await` does, as in a notebook. In them, `engine` is an open "
    "`Engine`, `graph` is an empty graph of it, and `url` and `token` are a daemon's. All of "
    "`actorgraph` and `actorgraph.algorithms` has been imported, and so has `blocking`."
)


def entry(name: str, **options: Any) -> str:
    if name in ("View", "Sweep"):
        options["inherited_members"] = name == "View"
    if name == "Graph":
        options["inherited_members"] = [it for it in vars(StreamCalls) if it[0] != "_"]
    lines = "".join(f"\n      {key}: {value}" for key, value in options.items())
    return f"::: actorgraph.{name}" + (lines and f"\n    options:{lines}")


def reference() -> dict[str, tuple[str, list[str]]]:
    listed = {name for _, names in PAGES.values() for name in names.split()}
    rest = sorted(set(actorgraph.__all__) - listed)
    pages = {"engine": ("Engines and graphs", list(map(entry, rest)))}
    pages |= {page: (title, [*map(entry, names.split())]) for page, (title, names) in PAGES.items()}
    built_ins = [
        entry(f"algorithms.{name}", members=["at", "at_many"] if name == "EventFeatures" else False)
        for name in sorted({*algorithms.__all__} - {"Pattern"}, key=str.lower)
    ]
    twins = [
        entry(f"blocking.classes.{name}", inherited_members=["close", "run", "result"])
        if name not in ("View", "Sweep", "Graph", "Result")
        else entry(f"blocking.classes.{name}", members=False)
        for name in blocking.__all__
    ]
    return pages | {"algorithms": ("Algorithms", built_ins), "blocking": ("Blocking", twins)}


def on_files(files: Files, config: Any) -> Files:
    def add(path: str, content: str | bytes) -> None:
        files.append(File.generated(config, path, content=content))

    add("index.md", (ROOT / "README.md").read_text(encoding="utf-8"))
    add("LICENSE.txt", (ROOT / "LICENSE").read_bytes())
    examples = [path for path in sorted(ROOT.glob("examples/**/*.*")) if path.suffix != ".pyc"]
    names = [path.relative_to(ROOT / "examples").as_posix() for path in examples]
    for name, path in zip(names, examples, strict=True):
        add(f"examples/{name}", path.read_bytes())
    add("examples/index.md", "# Examples\n\n" + "".join(f"- [{n}]({n})\n" for n in names))
    for page, (title, entries) in reference().items():
        add(f"reference/{page}.md", "\n\n".join([f"# {title}", EXAMPLES, *entries, ""]))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The pages link to each other as they lie in a clone."""
    markdown = re.sub(r"\]\((?:docs/|\.\./(?=examples/))", "](", markdown)
    markdown = re.sub(r"\]\((?:\.\./)?README\.md", "](index.md", markdown)
    return markdown.replace("](examples)", "](examples/index.md)").replace(
        "(LICENSE)", "(LICENSE.txt)"
    )
