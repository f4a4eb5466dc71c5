"""A web service that recommends from a saved Ranker, and counts how fair its lists are.

    pip install . fastapi uvicorn prometheus_client
    export RANKER_FILE=ranker.eorank CATEGORIES_FILE=categories.json
    export PROMETHEUS_MULTIPROC_DIR=$(mktemp -d)  # where the workers add up their counters
    uvicorn serve:app --app-dir examples --workers 2

    curl localhost:8000/recommend -H 'content-type: application/json' \\
        -d '{"user": [0.1, -0.4], "k": 10, "category": "tea", "seen": ["sku-17"]}'

The first file is from `Ranker.save`, with `item_factors` and the shop's `ids`. The second is
optional, and maps each category to a list of those ids. Replace either by renaming, and each worker
takes it up at its next request. A category may list only ids that the Ranker has.

This Prometheus query gives each group's pooled share. They should be about equal:

    sum by (group) (increase(eorank_found_total[1d]))
      / sum by (group) (increase(eorank_totals_total[1d]))
"""

import json
import logging
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

from fastapi import FastAPI, HTTPException, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    REGISTRY,
    CollectorRegistry,
    Counter,
    generate_latest,
    multiprocess,
)
from pydantic import BaseModel, Field

import eorank

Loaded = TypeVar("Loaded")


class Latest(Generic[Loaded]):
    """What a file holds. Requests go on with the old contents while one thread loads the new."""

    def __init__(self, path: str, load: Callable[[Path], Loaded]) -> None:
        self._path, self._load, self._loading = Path(path), load, threading.Lock()
        self._version, self._loaded = self._version_on_disk(), load(self._path)

    def get(self) -> Loaded:
        if self._loading.acquire(blocking=False):
            try:
                if (version := self._version_on_disk()) != self._version:
                    self._version = version  # so that a bad file is tried only once
                    self._loaded = self._load(self._path)
            except (OSError, ValueError) as error:
                logging.error("still serving the old %s: %s", self._path, error)
            finally:
                self._loading.release()
        return self._loaded

    def _version_on_disk(self) -> tuple[int, int]:
        status = self._path.stat()
        return status.st_ino, status.st_mtime_ns


class Request(BaseModel):
    user: list[float]  # the user's factors
    k: int = Field(10, ge=1, le=1000)
    category: str | None = None
    seen: list[int] | list[str] = []


ranker = Latest(os.environ["RANKER_FILE"], eorank.Ranker.load)
categories = None
if "CATEGORIES_FILE" in os.environ:
    categories = Latest(os.environ["CATEGORIES_FILE"], lambda path: json.loads(path.read_bytes()))
found = Counter("eorank_found", "Expected relevant items that were served", ["group"])
totals = Counter("eorank_totals", "Expected relevant items that could have been", ["group"])
app = FastAPI()


@app.post("/recommend")
def recommend(request: Request) -> list[dict[str, Any]]:
    items = None
    if request.category is not None:
        items = categories.get().get(request.category) if categories else None
        if items is None:
            raise HTTPException(404, f"there is no category {request.category!r}")
    try:
        served = ranker.get().recommend(
            request.user, request.k, items=items, exclude=request.seen, details=True
        )
    except (ValueError, TypeError) as error:
        raise HTTPException(422, str(error)) from None
    for group, in_list, in_pool in zip(served.groups, served.found, served.totals, strict=True):
        found.labels(str(group)).inc(in_list)
        totals.labels(str(group)).inc(in_pool)
    columns = served.items, served.scores, served.probs, served.weights
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(("id", "score", "p", "weight"), row, strict=True)) for row in rows]


@app.get("/metrics")
def metrics() -> Response:
    registry = REGISTRY
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
