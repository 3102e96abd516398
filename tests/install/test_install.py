"""The wheel, installed outside the checkout, and the commands that the image and compose file run."""

import json
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import httpx
import pytest
import typer
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from bankfull.cli.main import build_app
from bankfull.settings import Settings
from tests.processes import Processes, wait_for

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def needed(requirements, extra=""):
    """The installed distributions that these requirements pull in."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
            yield (distribution := metadata.distribution(requirement.name))
            for its_extra in requirement.extras or [""]:
                yield from needed(distribution.requires or (), its_extra)


RUNTIME = {canonicalize_name(found.name): found for found in needed(PROJECT["project"]["dependencies"])}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)  # by way of the sdist
    return next(folder.glob("*.whl"))


def test_the_demo_runs_from_the_wheel_with_only_its_declared_dependencies(wheel, tmp_path):
    venv.create(home := tmp_path / "venv", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    for distribution in RUNTIME.values():
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(distribution.locate_file(top))
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        home / "bin/python",
        "install",
        "--no-deps",
        "--no-index",
        wheel,
    )

    with Processes(tmp_path, command=[home / "bin/bankfull"]) as processes:
        assert "hindcast" in processes.run("--help")
        demo = processes.start("demo", "--port", 0, "--pace", 0.3, until=r"(?s)(http://[\d.:]+)/docs.*Ctrl")
        with httpx.Client(base_url=demo.match[1], trust_env=False, timeout=60) as api:
            catchments = api.get("/v1/catchments").json()["items"]
            assert len(catchments) > 2
            assert all("simulated" in catchment["name"] for catchment in catchments)
            path = f"/v1/catchments/{catchments[0]['id']}/forecast"
            first = api.get(path).json()
            wait_for(lambda: api.get(path).json()["issued_at"] > first["issued_at"])
            assert api.get("/v1/warnings").json()["items"]
            assert api.get("/").status_code == api.get("/docs").status_code == 200
        demo.terminate()
        assert demo.wait(60) == 0
    assert "Traceback" not in demo.log.read_text()


def test_the_wheel_holds_every_source_file_and_nothing_else(wheel):
    roots = [ROOT / package for package in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
    sources = {
        path.relative_to(root.parent).as_posix()
        for root in roots
        for path in root.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == sources


def test_no_runtime_dependency_is_under_the_gpl():
    for name, found in RUNTIME.items():
        labels = [*found.metadata.get_all("Classifier", []), found.metadata.get("License-Expression") or ""]
        assert not any("GPL" in label for label in labels), name


def test_the_images_command_passes_its_health_check(tmp_path):
    """No container engine is needed: these are the image's own command and probe, on a free port."""
    probe, command = (
        json.loads(text) for text in re.findall(r"CMD (\[.*\])", (ROOT / "Dockerfile").read_text())
    )
    assert command[:2] == ["bankfull", "serve"]
    with Processes(tmp_path) as processes:
        server = processes.start(*command[1:], "--host", "127.0.0.1", "--port", 0, until=r"http://[\d.:]+")
        check = [sys.executable, probe[1], probe[2].replace("http://127.0.0.1:8000", server.match[0])]
        run(*check)


def test_the_compose_file_names_real_commands_and_settings():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    ours = [service for service in services.values() if service.get("command", [""])[0] == "bankfull"]
    assert len(ours) == 2
    for service in ours:
        name, *arguments = service["command"][1:]
        typer.main.get_command(build_app([name])).commands[name].make_context(name, arguments)
        variables = {
            key.removeprefix("BANKFULL_").lower()
            for key in service["environment"]
            if key.startswith("BANKFULL_")
        }
        assert variables <= Settings.model_fields.keys()


def test_every_setting_is_documented():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in Settings.model_fields if f"BANKFULL_{name.upper()}" not in manual] == []
