"""Installed from a wheel or from git, away from the checkout, and behind a proxy."""

import os
import re
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect
from served import Server, free_port

ROOT = Path(__file__).parents[2]


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def environment_with(folder, requirement):
    """A new environment with only spinlab installed in it. It borrows the other packages, to save minutes."""
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin/python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", requirement)
    [packages] = folder.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    return packages / "spinlab"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a git repository of its own."""
    copy = tmp_path_factory.mktemp("source") / "spinlab"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "test"]):
        call("git", *command, cwd=copy)
    return copy


def test_the_wheel_serves_the_whole_page_from_a_read_only_folder(source, tmp_path, browse):
    call(sys.executable, "-m", "build", "--outdir", tmp_path, source)
    [wheel] = tmp_path.glob("*.whl")
    needed = {f"spinlab/{path.relative_to(ROOT)}" for path in (ROOT / "static").rglob("*.*")}
    assert needed <= set(zipfile.ZipFile(wheel).namelist())

    package = environment_with(tmp_path / "env", wheel)
    call("chmod", "-R", "a-w", package)
    before = sorted(package.rglob("*.nb?"))
    command = [str(tmp_path / "env/bin/spinlab"), "--no-browser", "--port", "{port}"]
    with Server(command=command, cwd=tmp_path) as server:
        tab = browse(server.url + "?lesson=instability-n2")
        tab.button("Run the experiment").click()
        assert tab.reach(1).drawn("figure-diagram", "points", "size")[13][0] == 15
        expect(tab.page.locator("#settings")).to_have_css("border-top-style", "solid")
    assert sorted(package.rglob("*.nb?")) == before  # root could have written there all the same
    call("chmod", "-R", "u+w", package)


def test_it_installs_from_a_git_url(source, tmp_path):
    package = environment_with(tmp_path / "env", f"git+{source.as_uri()}")
    code = "from spinlab.dashboard import lessons, page; print(page.STATIC, len(lessons.read_lessons()))"
    static, lessons = call(tmp_path / "env/bin/python", "-c", code, cwd=tmp_path).split()
    assert Path(static) == package / "static"
    assert int(lessons) >= 17


def test_the_documented_nginx_setup_works_under_a_prefix(tmp_path, browse):
    nginx = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
    if nginx is None:
        pytest.skip("nginx is not installed")
    [location] = re.findall(
        r"```nginx\n(.*?)```", (ROOT / "docs/deployment.md").read_text("utf-8"), re.DOTALL
    )
    port = free_port()
    with Server("--prefix", "/spinlab", "--origin", f"127.0.0.1:{port}", path="/spinlab/") as server:
        folders = "".join(
            f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} "
            f"http {{ access_log off; {folders}"
            f"server {{ listen 127.0.0.1:{port}; {location.replace('5006', str(server.port))} }} }}"
        )
        command = [nginx, "-e", "stderr", "-c", str(tmp_path / "nginx.conf")]
        with Server(command=command, port=port, path="/spinlab/") as proxy:
            for address in (proxy.url, proxy.url.rstrip("/")):
                tab = browse(address + "?N=500&speed=5").reach(1)
                assert tab.address["N"] == "500"
            assert "this run" in tab.drawn("trace-m")
            assert all(url.startswith((proxy.url.rstrip("/"), "blob:")) for url in tab.requests)
            assert proxy.health()["tabs"] == 2
