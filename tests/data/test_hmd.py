import logging
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import numpy as np
import pytest

from undercount.data.hmd import fetch_hmd, read_hmd
from undercount.data.registry import DataUnavailable
from undercount.errors import InputError

TABLE = """Utopia, Deaths (period 1x1), \tLast modified: 01 Jan 2020

  Year          Age             Female            Male           Total
  2000           0               10.50           12.25           22.75
  2000         110+               1.00               .            1.00
"""
PASSWORD = "a p&ss=word"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_table_is_read(tmp_path, encoding, newline):
    path = tmp_path / "deaths.txt"
    path.write_text(TABLE.replace("Utopia", "Utópia"), encoding=encoding, newline=newline)
    table = read_hmd(path)
    assert table["Year"].tolist() == [2000, 2000]
    assert table["Age"].tolist() == ["0", "110+"]
    np.testing.assert_array_equal(table["Male"], [12.25, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE[:-10], "line 5: 4 values"),
        (TABLE.replace("12.25", "12,25"), "line 4: column 'Male'"),
        ("<html>Log in</html>", "not an HMD table"),
        ("\n".join(TABLE.splitlines()[:3]), "no rows"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, text, message):
    (tmp_path / "deaths.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_hmd(tmp_path / "deaths.txt")


def test_every_real_table_is_read(mirror):
    for path in (mirror / "hmd").glob("*.txt"):
        table = read_hmd(path)
        assert len(table) == 111 * table["Year"].nunique()
        assert (table.dtypes.iloc[2:].map(lambda dtype: dtype.kind in "if")).all()


class Site(BaseHTTPRequestHandler):
    """HMD's login: a form with a token, a cookie on success, and a redirect without one."""

    def answer(self, status, body="", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body.encode())

    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path.startswith("/Account/Login"):
            form = '<input type="hidden" value="t0ken" name="__RequestVerificationToken">'
            self.answer(200, form, Set_Cookie="form=1; Path=/")
        elif "user=1" not in self.headers.get("Cookie", ""):
            self.answer(302, Location="/Account/Login?ReturnUrl=x")
        elif self.path == "/File/GetDocument/hmd.v6/UTO/STATS/Deaths_1x1.txt":
            self.answer(200, TABLE)
        elif "Agreement" in self.path:
            self.answer(200, "<html>Accept the agreement</html>")
        else:
            self.answer(404)

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        expected = {"Email": "me@example.org", "Password": PASSWORD}
        expected["__RequestVerificationToken"] = "t0ken"
        if form == {k: [v] for k, v in expected.items()} and "form=1" in self.headers["Cookie"]:
            self.answer(302, Location="/", Set_Cookie="user=1; Path=/")
        else:
            self.answer(200, "<html>Invalid login attempt</html>")

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch, no_data):
    server = HTTPServer(("127.0.0.1", 0), Site)
    server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("UNDERCOUNT_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("HMD_EMAIL", "me@example.org")
    monkeypatch.setenv("HMD_PASSWORD", PASSWORD)
    yield server
    server.shutdown()
    server.server_close()


def test_a_download_is_cached_and_keeps_no_password(site, tmp_path, caplog, capsys):
    with caplog.at_level(logging.DEBUG):
        path = fetch_hmd("UTO", "Deaths_1x1", site=site.url)
    asked = len(site.requests)
    assert fetch_hmd("UTO", "Deaths_1x1", site=site.url) == path
    assert len(site.requests) == asked
    assert [file.read_text() for file in tmp_path.rglob("*") if file.is_file()] == [TABLE]
    assert "ss=word" not in caplog.text + "".join(capsys.readouterr())
    assert "p%26ss" not in caplog.text


@pytest.mark.parametrize(
    ("variable", "value", "item", "message"),
    [
        ("HMD_PASSWORD", "wrong-secret", "Deaths_1x1", "refused the login"),
        ("HMD_PASSWORD", "", "Deaths_1x1", "need your own account"),
        ("HMD_PASSWORD", PASSWORD, "Nothing", "404"),
        ("HMD_PASSWORD", PASSWORD, "Agreement", "a web page, not a table"),
        ("UNDERCOUNT_OFFLINE", "1", "Deaths_1x1", "UNDERCOUNT_OFFLINE"),
    ],
)
def test_a_failed_download_is_explained(
    site, monkeypatch, tmp_path, variable, value, item, message
):
    monkeypatch.setenv(variable, value)
    with pytest.raises(DataUnavailable, match=message) as raised:
        fetch_hmd("UTO", item, site=site.url)
    shown = "".join(traceback.format_exception(raised.value))
    assert "wrong-secret" not in shown
    assert PASSWORD not in shown
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def test_a_name_cannot_leave_the_cache(site):
    with pytest.raises(InputError, match="country"):
        fetch_hmd("../UTO", "Deaths_1x1", site=site.url)
