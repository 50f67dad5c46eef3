"""The live page, in a real browser."""

import contextlib
import http.client
import json
import os
import re
import socket

import pytest

from support import address, dryport, long_except, module, program, read_until, running

QUIET = "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@contextlib.contextmanager
def page_of(process, **viewport):
    api = module("playwright.sync_api")
    api.expect.set_options(timeout=30_000)
    url = re.search(r"live page on (\S+)", process.log.read_text())[1].replace("0.0.0.0", "127.0.0.1")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)
        page = browser.new_page(viewport=viewport or {"width": 1280, "height": 900})
        troubles, requests = [], []
        page.on("pageerror", troubles.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield page, api.expect
        browser.close()
    assert not troubles
    assert all(each.removeprefix("blob:").startswith(url.partition("/#")[0]) for each in requests)


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_bytes()


def set_field(page, *values):
    for axis, value in zip("XYZ", values, strict=True):
        page.get_by_label(f"{axis} (nT)").fill(str(value))
    page.get_by_role("button", name="Set the field").click()


def ask(process, method, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", int(process.ready["control"].rpartition(":")[2]), timeout=30)
    with contextlib.closing(connection):
        connection.request(method, path, headers={name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def test_a_session_with_a_server_is_watched_steered_and_saved(tmp_path):
    with running(tmp_path, "serve", "--port", 0, "--control", 0, "--interval", 0.25) as server:
        with page_of(server) as (page, expect), socket.create_connection(address(server)) as client:
            expect(page.locator("[data-value=x_nt]")).to_have_text(re.compile("^2"))
            set_field(page, 31000, -1500, 45000)
            expect(page.locator("[data-value=x_nt]")).to_have_text("31000")
            expect(page.locator("polyline").first).to_have_attribute("points", re.compile(r",100\.0 .*,0\.0$"))

            page.locator("select[name=kind]").select_option("silence")
            page.get_by_role("button", name="Inject").click()
            expect(page.locator("#faults")).to_contain_text("silence of fvm400")
            expect(page.locator(".status").last).to_contain_text("not responding")
            page.get_by_role("button", name="Repair").click()
            expect(page.locator("#faults li")).to_have_count(0)

            client.sendall(b"<img src=x onerror=alert(1)>\r\n\r\n")
            for place in "#wire", "[data-part=server] .status":
                expect(page.locator(place)).to_contain_text("<img src=x onerror=alert(1)>")
            assert not page.locator("img").count()
            expect(page.locator("[data-part=server] .clients")).to_contain_text("127.0.0.1")

            assert b"31000,  -1500,  45000" in downloaded(page, re.compile(r"\.fmd$"))
            set_field(page, "north", 0, 0)
            expect(page.get_by_role("alert")).to_contain_text("must be a number")
            (tmp_path / "saved.yaml").write_bytes(downloaded(page, "Save as a scenario"))
    saved = (tmp_path / "saved.yaml").read_text()
    assert re.search(r"(?s)set: fvm400.*31000.*fault: silence.*repair: fvm400.*audit: server", saved)
    dryport("run", tmp_path / "saved.yaml")


@pytest.mark.long
def test_on_a_phone_it_fits_and_presses_keys_and_beyond_loopback_it_needs_its_token(tmp_path):
    with running(
        tmp_path, "emulate", "gpscard", "--control", "0.0.0.0:0", "--set", "startup=[log mkta onmark]"
    ) as card:
        with page_of(card, width=390, height=800) as (page, expect):
            page.get_by_role("button", name="Press mark").click()
            expect(page.locator("#wire")).to_contain_text("$MKTA")
            page.get_by_label("Speed").fill("20")
            page.get_by_role("button", name="Change speed").click()
            expect(page.locator("#clock")).to_contain_text("speed 20")
            assert page.evaluate("() => document.documentElement.scrollWidth") <= 390
        for path in "/state", "/panel/view", "/trace", "/scenario":
            assert ask(card, "GET", path)[0] == ask(card, "GET", path, Authorization="Bearer guess")[0] == 401
        control = card.ready["control"].replace("0.0.0.0", "127.0.0.1")
        assert "needs its token" in dryport("ctl", control, "state", status=2).stderr
        dryport("ctl", control, "state", env={**os.environ, "DRYPORT_TOKEN": card.ready["token"]})


@pytest.mark.parametrize("kind", long_except(["fvm400", "maccs", "gpscard", "logr53", "grad601"], "gpscard"))
def test_the_scenario_of_a_bare_instrument_passes(tmp_path, kind):
    with running(tmp_path, "emulate", kind, "--control", 0, "--link", "port", "--set", "world.latitude=64") as emulator:
        for fault in "power_cycle:duration=0.1", "unplug", "noise:rate=0.5":
            dryport("ctl", emulator.ready["control"], "fault", fault)
        (tmp_path / "saved.yaml").write_bytes(ask(emulator, "GET", "/scenario")[1])
    assert "latitude: 64" in (tmp_path / "saved.yaml").read_text()
    dryport("run", tmp_path / "saved.yaml")


def test_other_sites_cannot_frame_it_or_fetch_its_files(tmp_path):
    (tmp_path / "secret.txt").write_text("mine")
    with running(tmp_path, "serve", "--port", 0, "--control", 0) as server:
        assert "frame-ancestors 'none'" in ask(server, "GET", "/", Accept="text/html")[2]["Content-Security-Policy"]
        assert "routes" in json.loads(ask(server, "GET", "/")[1])
        for path in "/files/server/secret.txt", "/files/server/..%2Fsecret.txt", "/page/..%2Fapi.py":
            assert ask(server, "GET", path)[0] in (400, 404)
        for headers in {"Sec_Fetch_Site": "same-site"}, {"Origin": "http://127.0.0.1:1"}, {"Host": "rebound.example"}:
            assert ask(server, "GET", "/panel/view", **headers)[0] == 403


def test_a_browser_that_stops_reading_holds_nothing_up(tmp_path):
    with open(tmp_path / "2001010000.fmd", "wb") as large:
        large.truncate(50_000_000)
    with running(tmp_path, "serve", "--port", 0, "--control", 0, "--interval", 0.25) as server:
        port = int(server.ready["control"].rpartition(":")[2])
        with (
            socket.create_connection(("127.0.0.1", port)) as stalled,
            socket.create_connection(address(server)) as client,
        ):
            stalled.sendall(b"GET /files/server/2001010000.fmd HTTP/1.1\r\nHost: localhost\r\n\r\n" * 3)
            read_until(stalled, b"200 OK")
            client.sendall(b"broadcast on\r\n\r\n")
            for _ in range(4):
                read_until(client, b"sample\r\n")
            assert ask(server, "GET", "/panel/view")[0] == 200
