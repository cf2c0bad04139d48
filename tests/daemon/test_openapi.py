import os

import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from tests.daemon.calls import edges, run

EXAMPLES = int(os.environ.get("ACTORGRAPH_FUZZ_EXAMPLES", "3"))


def test_every_answer_is_in_the_document_and_none_is_a_server_error(api, daemon):
    schema = schemathesis.openapi.from_dict(api.get("/openapi.json").json())
    checks.load_all_checks()
    wanted = [
        checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    api.post("/v1/graphs/g/edges", json=edges((1, 2, 3), (2, 3, 4)))
    real = {"name": "g", "watch": "w", "id": run(api, "g", "degree").rpartition("/")[2]}
    operations = [result.ok() for result in schema.get_all_operations()]
    operations = [it for it in operations if not it.path.endswith("/alerts")]  # it never ends
    for operation in sorted(operations, key=lambda operation: operation.method.lower() == "delete"):

        @settings(max_examples=EXAMPLES, phases=[Phase.generate])
        @given(st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode))
        def check(case):
            # Generated names would all be 404s, so they are aimed at a graph and a job that exist.
            known = real | ({"id": "2"} if "vertices" in case.path else {})
            case.path_parameters = {key: known[key] for key in case.path_parameters or {}}
            if isinstance(case.body, dict) and "graph" in case.body:
                case.body |= {"graph": "g", "algorithm": "degree"}
            headers = {"Authorization": f"Bearer {daemon.token}"}
            answer = case.call(base_url=daemon.url, headers=headers)
            case.validate_response(answer, checks=wanted)
            if answer.status_code == 202:
                api.delete(answer.headers["location"][0])

        check()
