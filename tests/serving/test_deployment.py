"""Installed from a wheel or from git, away from the checkout, and behind a proxy."""

import asyncio
import os
import re
import secrets
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from page_client import PageClient
from playwright.sync_api import expect
from served import Server, free_port, on_own_loop
from tornado.httpclient import AsyncHTTPClient

ROOT = Path(__file__).parents[2]
NGINX_BLOCKS = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/deployment.md").read_text("utf-8"), re.DOTALL)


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
        expect(tab.reach(1).page.locator("#side > :last-child canvas").first).to_be_attached()
        expect(tab.page.locator("#traces")).to_have_css("border-top-style", "solid")
    assert sorted(package.rglob("*.nb?")) == before  # root could have written there all the same
    call("chmod", "-R", "u+w", package)


def test_it_installs_from_a_git_url(source, tmp_path):
    package = environment_with(tmp_path / "env", f"git+{source.as_uri()}")
    code = "from spinlab.dashboard.base import assets; from spinlab.live.teaching import lessons; "
    code += "print(assets.STATIC, len(lessons.read_lessons()))"
    static, lessons = call(tmp_path / "env/bin/python", "-c", code, cwd=tmp_path).split()
    assert Path(static) == package / "static"
    assert int(lessons) >= 17


def nginx(configuration, port, folder):
    program = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
    if program is None:
        pytest.skip("nginx is not installed")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {folders} {configuration} }}"
    )
    return Server(
        command=[program, "-e", "stderr", "-c", str(folder / "nginx.conf")], port=port, path="/spinlab/"
    )


def test_the_documented_nginx_setup_works_under_a_prefix(tmp_path, browse):
    port = free_port()
    with Server("--prefix", "/spinlab", "--origin", f"127.0.0.1:{port}", path="/spinlab/") as server:
        location = NGINX_BLOCKS[0].replace("5006", str(server.port))
        with nginx(f"server {{ listen 127.0.0.1:{port}; {location} }}", port, tmp_path) as proxy:
            tab = browse("about:blank")
            cookies = [{"name": name, "value": secrets.token_hex(1500), "url": proxy.url} for name in "ab"]
            tab.page.context.add_cookies(cookies)
            noise = secrets.token_hex(3800)  # as long as a link may be
            tab.page.goto(f"{proxy.url}?N=500&speed=5&utm_source={noise}")
            assert tab.reach(1).address["N"] == "500"
            assert all(url.startswith((proxy.url.rstrip("/"), "blob:")) for url in tab.requests)
            assert proxy.health()["tabs"] == 1
            assert tab.page.request.get(proxy.url.rstrip("/") + "?n=2").url == proxy.url + "?n=2"


def test_the_documented_recipe_for_several_processes_spreads_tabs_and_keeps_a_class_together(tmp_path):
    port = free_port()
    servers = [
        Server("--prefix", f"/spinlab/{k}", "--origin", f"127.0.0.1:{port}", path=f"/spinlab/{k}/")
        for k in (1, 2)
    ]
    ports = {
        "listen 80": f"listen 127.0.0.1:{port}",
        ":5001": f":{servers[0].port}",
        ":5002": f":{servers[1].port}",
    }
    configuration = re.sub("|".join(ports), lambda found: ports[found[0]], NGINX_BLOCKS[1])

    async def hold_a_class(url):
        asked = [
            AsyncHTTPClient().fetch(url + "?N=500", follow_redirects=False, raise_error=False)
            for _ in range(40)
        ]
        places = {answer.headers["Location"] for answer in await asyncio.gather(*asked)}
        assert places == {"/spinlab/1/?N=500", "/spinlab/2/?N=500"}
        lecturer = await PageClient(url, "?N=500").open()
        lecturer.send("Presenting", "present", lecturer.url)
        await lecturer.until(lambda sections: "invitation" in sections)
        link = lecturer.latest["invitation"]["address"].partition("?")
        students = [await PageClient(link[0], "?" + link[2]).open() for _ in range(3)]
        reloaded = PageClient(lecturer.url)
        await reloaded.connect()
        await reloaded.start(lecturer)
        await reloaded.until(lambda sections: (sections.get("lecture") or {}).get("followers") == 3)
        assert sorted(server.health()["tabs"] for server in servers) == [0, 4]
        for client in (lecturer, reloaded, *students):
            client.close()

    with servers[0], servers[1], nginx(configuration, port, tmp_path) as proxy:
        on_own_loop(hold_a_class(proxy.url))
