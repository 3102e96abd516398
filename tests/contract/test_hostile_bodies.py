"""Oversized, deeply nested and highly compressed bodies, sent to a real server under a memory cap."""

import gzip
import io
import resource
import socket
import sys
import zipfile

import openpyxl
import psutil
import pytest

from tests.processes import Processes
from tests.site import csv

HEADROOM_MB = 400
READINGS = "/v1/catchments/river/readings"


def swollen_workbook():
    """About a megabyte that unpacks to a gigabyte."""
    plain, swollen = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(swollen, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                part.write(source.read(name))
                for _ in range(1000 if name.endswith("sheet1.xml") else 0):
                    part.write(b" " * 2**20)
    return swollen.getvalue()


def nested_entities():
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))
    return f'<?xml version="1.0"?><!DOCTYPE TimeSeries [<!ENTITY e0 "rain">{entities}]><TimeSeries>&e11;</TimeSeries>'


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set with prlimit")
def test_each_is_refused_and_the_server_carries_on(tmp_path):
    bodies = [
        (READINGS, b'{"readings":' + b"[" * 5_000_000),
        (READINGS, b"[" + b"[]," * 10_000_000 + b"[]]"),
        (READINGS, b"time,flow_m3s\n" + b"9" * 50_000_000),
        (READINGS, b"time" + b",x" * 40_000 + b"\n"),
        (READINGS, gzip.compress(b"0" * 100_000_000, 1)),
        (READINGS, swollen_workbook()),
        (READINGS, nested_entities()),
        (READINGS, b"<TimeSeries>" + b"<a>" * 5_000_000),
        ("/v1/catchments/river/rain-forecasts", b'{"steps":' + b"[" * 5_000_000),
        (
            "/v1/catchments/river/rain-forecasts",
            b'{"issued_at":"2024-01-01","steps":[' + b"{}," * 1_400_000 + b"{}]}",
        ),
        ("/v1/catchments", b'{"name":' + b"[" * 500_000),
        ("/v1/catchments", b'{"id":"a","name":"a","thresholds":[' + b"{}," * 300_000 + b"{}]}"),
    ]
    with Processes(tmp_path) as processes:
        server = processes.serve("--no-worker")
        api = server.api
        api.post("/v1/catchments", json={"id": "river", "name": "River"}).raise_for_status()
        api.post(READINGS, content=csv(0, 5)).raise_for_status()
        cap = psutil.Process(server.pid).memory_info().data + HEADROOM_MB * 2**20
        resource.prlimit(server.pid, resource.RLIMIT_DATA, (cap, cap))

        for number, (path, body) in enumerate(bodies):
            response = api.post(path, content=body, headers={"Content-Type": "application/json"})
            assert response.status_code in (400, 413, 422), (number, response.text)
            assert len(response.content) < 2000
        with socket.create_connection((api.base_url.host, api.base_url.port), timeout=60) as connection:
            head = f"POST {READINGS} HTTP/1.1\r\nHost: x\r\nAuthorization: {api.headers['Authorization']}\r\n"
            connection.sendall(f"{head}Content-Length: {10**12}\r\n\r\n".encode())
            assert connection.recv(100).startswith(b"HTTP/1.1 413")  # before any of the body is sent

        assert api.post(READINGS, content=csv(5, 10)).json()["added"] == 10
    assert "MemoryError" not in server.log.read_text()
