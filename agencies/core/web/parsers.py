"""JSON bodies, without what Python's reader lets through and nothing after it can handle."""

import io
import math
import re
from typing import Any

from rest_framework import exceptions, parsers

MAX_DEPTH = 20
MAX_BYTES = 5 * 2**20
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class JSONParser(parsers.JSONParser):
    def parse(self, stream: Any, *args: Any, **options: Any) -> Any:
        if len(body := stream.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise exceptions.ParseError(f"The JSON is larger than {MAX_BYTES // 2**20} MB: send it in parts.")
        try:
            data = super().parse(io.BytesIO(body), *args, **options)
            _check(data, MAX_DEPTH)
        except RecursionError:
            raise exceptions.ParseError(f"The JSON nests more than {MAX_DEPTH} deep.") from None
        return data


def _check(value: object, depth: int) -> None:
    if depth < 0:
        raise RecursionError
    if isinstance(value, str) and (odd := UNSTORABLE.search(value)):
        raise exceptions.ParseError(f"The JSON holds \\u{ord(odd[0]):04x}, which is not text.")
    if isinstance(value, float) and not math.isfinite(value):
        raise exceptions.ParseError("The JSON holds a number that is too large.")
    if isinstance(value, dict | list):
        for part in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(part, depth - 1)
