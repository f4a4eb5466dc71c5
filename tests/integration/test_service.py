"""The example service, with two workers on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pytest
from catalogues import CURVES, catalogue
from prometheus_client.parser import text_string_to_metric_families

import eorank

EXAMPLES = Path(__file__).parent.parent.parent / "examples"
G, ITEMS, USERS = catalogue(2000, 300)
IDS = np.array([f"sku-{i}" for i in range(2000)])
TEA = np.arange(2000) % 5 == 0


def publish(folder, bias=0):
    how = {"calibrator": CURVES, "method": "stochastic", "ids": IDS}
    ranker = eorank.Ranker(G, item_factors=ITEMS, item_biases=np.full(2000, bias), **how)
    ranker.save(folder / "ranker")


@pytest.fixture
def client(tmp_path):
    publish(tmp_path)
    (tmp_path / "categories").write_text(json.dumps({"tea": IDS[TEA].tolist()}))
    (tmp_path / "counters").mkdir()
    files = {
        "RANKER_FILE": "ranker",
        "CATEGORIES_FILE": "categories",
        "PROMETHEUS_MULTIPROC_DIR": "counters",
    }
    with socket.create_server(("127.0.0.1", 0)) as listener:
        options = f"serve:app --workers 2 --fd {listener.fileno()} --no-access-log --app-dir"
        with open(tmp_path / "log", "w") as log:
            server = subprocess.Popen(
                [sys.executable, "-m", "uvicorn", *options.split(), EXAMPLES],
                env=os.environ | {name: str(tmp_path / file) for name, file in files.items()},
                pass_fds=[listener.fileno()],
                stderr=log,
            )
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    try:
        for _ in range(600):
            if (tmp_path / "log").read_text().count("startup complete") == 2:
                break
            time.sleep(0.1)
        # Each request takes a connection of its own, and so either worker.
        limits = httpx.Limits(max_keepalive_connections=0)
        with httpx.Client(base_url=address, limits=limits, trust_env=False, timeout=60) as own:
            yield own
    finally:
        server.terminate()
        server.wait(60)


def ask(client, user, **more):
    reply = client.post("/recommend", json={"user": USERS[user].tolist(), **more})
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_its_counters_agree_with_an_audit(client, tmp_path):
    seen, scores = np.random.default_rng(0).random((300, 2000)) < 0.02, USERS @ ITEMS.T
    in_tea = np.arange(300) % 3 == 0

    def request(user):
        return ask(
            client,
            user,
            seen=[*IDS[seen[user]], "born later"],
            category="tea" if in_tea[user] else None,
        )

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(request, range(300)))
    order = np.array([[int(row["id"][4:]) for row in reply] for reply in replies])
    assert [[row["score"] for row in reply] for reply in replies] == np.take_along_axis(
        scores, order, 1
    ).tolist()
    assert TEA[order[in_tea]].all()
    assert len(list((tmp_path / "counters").glob("counter_*"))) == 2

    families = text_string_to_metric_families(client.get("/metrics").text)
    counted = {(s.name, s.labels["group"]): s.value for family in families for s in family.samples}
    left_out = seen | in_tea[:, None] & ~TEA
    audit = eorank.audit_batch(scores, G, order, calibrator=CURVES, exclude=left_out)
    shares = [
        counted["eorank_found_total", g] / counted["eorank_totals_total", g] for g in audit.groups
    ]
    assert shares == pytest.approx(audit.pooled_share[-1], rel=1e-4)


def test_a_new_file_drops_no_request_and_a_bad_one_is_passed_over(client, tmp_path):
    def bias(_):
        first = ask(client, 0)[0]
        return first["score"] - float(ITEMS[int(first["id"][4:])] @ USERS[0])

    with ThreadPoolExecutor(4) as pool:
        before, during = list(pool.map(bias, range(20))), pool.map(bias, range(150))
        publish(tmp_path, 1)
        assert (set(before), set(during) <= {0, 1}) == ({0}, True)
    assert set(map(bias, range(40))) == {1}
    (tmp_path / "cut").write_bytes((tmp_path / "ranker").read_bytes()[:-1])
    (tmp_path / "cut").replace(tmp_path / "ranker")
    assert set(map(bias, range(20))) == {1}
    assert "cut short" in (tmp_path / "log").read_text()

    for body, status, text in [
        ({"user": [1]}, 422, "must be (8,)"),
        ({"user": [1] * 8, "seen": [4]}, 422, "ids are strings"),
        ({"user": [1] * 8, "category": "mugs"}, 404, "no category"),
    ]:
        reply = client.post("/recommend", json=body)
        assert (reply.status_code, text in reply.text) == (status, True)
