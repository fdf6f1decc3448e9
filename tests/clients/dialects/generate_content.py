"""Google's generateContent API, streamed, as Gemini CLI uses it."""

PATH = ":streamGenerateContent"


def results(request):
    parts = [part for turn in request["contents"] for part in turn["parts"]]
    responses = [part["functionResponse"]["response"] for part in parts if "functionResponse" in part]
    return [response.get("output") or response["error"] for response in responses]


def call(request, call_id, tool, arguments):
    name = f"mcp_tamio_{tool}"
    declared = {entry["name"]: entry for group in request["tools"] for entry in group["functionDeclarations"]}
    # Gemini CLI adds this to every schema, so its model sends it.
    assert "wait_for_previous" in declared[name]["parametersJsonSchema"]["properties"]
    return _events({"functionCall": {"id": call_id, "name": name, "args": arguments | {"wait_for_previous": True}}})


def say(text):
    return _events({"text": text})


def _events(part):
    return [{"candidates": [{"content": {"role": "model", "parts": [part]}, "finishReason": "STOP"}]}]
