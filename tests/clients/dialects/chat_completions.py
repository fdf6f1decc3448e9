"""OpenAI's Chat Completions API, streamed, as opencode uses it."""

import json

PATH = "/chat/completions"


def results(request):
    return [turn["content"] for turn in request["messages"] if turn["role"] == "tool"]


def call(request, call_id, tool, arguments):
    name = f"tamio_{tool}"
    if not any(entry["function"]["name"] == name for entry in request["tools"]):
        raise LookupError(f"{tool} was not offered")
    function = {"name": name, "arguments": json.dumps(arguments)}
    return _events(
        {"tool_calls": [{"index": 0, "id": call_id, "type": "function", "function": function}]}, "tool_calls"
    )


def say(text):
    return _events({"content": text}, "stop")


def _events(delta, finish_reason):
    return [
        {"choices": [{"index": 0, "delta": {"role": "assistant"} | delta}]},
        {"choices": [{"index": 0, "delta": {}, "finish_reason": finish_reason}]},
    ]
