"""Print what the page's routes answer, as JSON. Usage: routes.py INDEX WORD [--mark]"""

import hashlib
import json
import sys
from pathlib import Path

from postkws.tool.serving.app import create_app


def answers(index, word, adds_marks=False):
    client = create_app(Path(index)).test_client()
    if adds_marks:
        first, *_, last = client.get(f"/api/search?word={word}&count=3").json["hits"]
        for hit, is_right in ((first, True), (last, False)):
            client.post("/api/mark", json={**hit, "word": word, "is_right": is_right})
    found = client.get(f"/api/search?word={word}&count=3").json
    hit = next(row for row in found["marked"] if row["is_right"])
    clip = "recording={recording}&start_s={start_s}&end_s={end_s}".format(**hit)
    example = "{recording}@{start_s}-{end_s}".format(**hit)
    return {
        "rules": sorted(
            f"{method} {rule.rule}"
            for rule in client.application.url_map.iter_rules()
            for method in rule.methods
        ),
        "index": client.get("/api/index").json,
        "search": found,
        "sounds": client.get("/api/search?word=x&sounds=s a m a k i&count=1").json["hits"],
        "example": client.get(f"/api/search?word=x&example={example}&count=1").json["hits"],
        "clip": hashlib.sha256(client.get(f"/api/clip?{clip}").data).hexdigest(),
        "export": client.get("/api/export/csv").text.splitlines()[0],
    }


if __name__ == "__main__":
    json.dump(answers(*sys.argv[1:3], "--mark" in sys.argv), sys.stdout)
