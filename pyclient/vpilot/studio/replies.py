"""JSON for the page."""

import json


def to_json(content: object) -> str:
    """Imported labels may hold NaN, which a browser refuses to parse, so it becomes null."""
    try:
        return json.dumps(content, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None))
