"""The HTML report in a browser."""

import base64
import subprocess

import pytest
from harness import ENCSIMD, ROOT, run
from selenium.webdriver import Keys
from test_report import TESTS

# Whether anything is drawn on each canvas that the selector finds.
ARE_DRAWN = """
return [...document.querySelectorAll(arguments[0])].map((canvas) =>
  canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean));
"""
FITS = "return document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds the report of three tests, and that of an audit."""
    path = tmp_path_factory.mktemp("reports")
    subprocess.run(["cc", "-o", path / "master", ROOT / "tests/e2e/audit_master.c"], check=True)
    (path / "t.scn").write_text(TESTS)
    words = ["--virtual-time", "--scenario", "t.scn", "--report", "r.html", "wv5800m"]
    assert run("--exec", "./master cyclic", *words, cwd=path).returncode == 1
    words = ["--audit", "audit", "--runs", 60, "-m", "spin 60rpm", "wv5800m"]
    assert run("--exec", "./master cyclic emcy-low-byte", *words, cwd=path).returncode == 1
    return path


def texts(page, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.textContent)"
    return page.driver.execute_script(script, selector)


def are_drawn(page, selector):
    drawn = page.driver.execute_script(ARE_DRAWN, selector)
    return drawn and all(drawn)


def test_the_failure_comes_first_and_is_explained(page, folder):
    page.open_report(folder / "r.html")
    assert page.driver.title == "✕ 2 passed, 1 failed · encsim"
    assert texts(page, ".verdict .mark") == ["✕ FAIL", "✓ ok", "✓ ok"]
    page.shows("#test-2[open] .lines .bad", "expect running✕ failed")
    page.shows("#test-2 .story", "node 1 EMCY 5000h")
    assert texts(page, "#test-2 .span.fault") == ["node 1 noise 0.1deg", "node 1 emcy 0x5000"]
    page.until(lambda: are_drawn(page, "#test-2 canvas"))
    assert page.driver.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_keyboard_filters_opens_zooms_and_unfolds(page, folder):
    page.open_report(folder / "r.html")
    page.find("#filter").send_keys("error")
    page.shows(".filter", "shows 1 of 3")
    page.shows(".verdict:not([hidden]) .measures", " ms of 50 ms")
    page.find("#test-1 summary").send_keys(Keys.ENTER)
    page.shows("#test-1 .tick", "0 ms")
    ticks = texts(page, "#test-1 .tick")
    page.find("#test-1 .toolbar button").send_keys(Keys.ENTER)
    assert texts(page, "#test-1 .tick")[0] != ticks[0]
    page.find("#test-1 .more summary").send_keys(Keys.ENTER)
    page.shows("#test-1 .more", "SDO write")
    rows = page.count("#test-1 .more [data-kind=frame]")
    page.find("#test-1 .fold").send_keys(Keys.ENTER)
    assert page.count("#test-1 .more [data-kind=frame]") > rows


def test_anytime_is_plotted_and_a_phone_is_wide_enough(page, folder):
    page.open_report(folder / "r.html", "#test-3", width=360, height=740, scheme="dark")
    page.shows("#test-3[open]", "The rest shows the slowest run")
    page.until(lambda: are_drawn(page, ".anytime canvas"))
    assert page.driver.execute_script(FITS)


def test_a_finding_stands_beside_the_reference_run(page, folder):
    page.open_report(folder / "audit/report.html")
    page.find(".cells a[data-mark=fail]").click()
    page.shows(".verdict[open] .difference", "The master does not react")
    assert any("EMCY 5000h" in row for row in texts(page, ".verdict[open] .differs"))
    assert page.count(".verdict[open] .same")
    assert (folder / "audit/blind-1.scn").read_text() in texts(page, ".verdict[open] pre")
    assert any(" ms of 1 s" in cell for cell in texts(page, ".grid .measure"))
    assert "Not tried" in texts(page, "h2") and page.count(".plain li")
    page.open_report(folder / "audit/report.html", "#finding-1", width=360, height=740)
    page.until(lambda: are_drawn(page, ".verdict[open] canvas"))
    assert page.driver.execute_script(FITS)


def test_printing_opens_and_draws_the_findings(page, folder):
    page.open_report(folder / "audit/report.html")
    assert page.count("canvas") == 0
    assert (
        base64.b64decode(page.driver.execute_cdp_cmd("Page.printToPDF", {})["data"]).count(b"/Subtype /Image")
        > 3
    )
    assert page.count(".verdict[open]") == 0


def test_titles_and_output_stay_text(page, tmp_path):
    markup = "</script><!--<img src=x onerror=alert(1)>@DATA@"
    (tmp_path / "t.scn").write_text(f'test "{markup}"\nwait 1ms\nexpect node 1 1001:0 == 9\nend\n')
    command = f"printf '{markup}\\1\\n'; exec sleep 9"
    run(
        "--exec",
        command,
        "--virtual-time",
        "--scenario",
        "t.scn",
        "--report",
        "r.html",
        "wv5800m",
        cwd=tmp_path,
    )
    page.open_report(tmp_path / "r.html")
    page.shows(".title", markup)
    page.shows(".story [data-kind=output]", markup + "\\x01")
    assert page.count("img") == 0


def test_a_run_that_has_not_ended_is_no_success(page, start, tmp_path):
    (tmp_path / "t.scn").write_text('test "a"\nwait until frame 205#01 within 1h\nend\n')
    start("-l", 0, "--scenario", tmp_path / "t.scn", "--report", tmp_path / "r.html", "wv5800m").booted()
    page.open_report(tmp_path / "r.html")
    page.shows("header[data-mark=fail]", "The run has not ended")


def test_1000_runs_fit_into_5_mb_and_the_page_says_what_is_left_out(page, tmp_path):
    (tmp_path / "t.scn").write_text(
        'test "run $n" for n in 1..1000\nrig reset\nshaft main spin 60rpm\nwait 300ms\n'
        'expect node 1 1001:0 == 0\nend\n'
        'test "the failure"\nwait 300ms\nexpect node 1 1001:0 == 9\nend\n'
    )
    words = ["--autostart", "--set", "6200:0=5", "--scenario", "t.scn", "--report", "r.html", "wv5800m"]
    run("--replay", "-", "--log", "/dev/null", *words, cwd=tmp_path)
    assert 4_000_000 < (tmp_path / "r.html").stat().st_size < 5_000_000
    page.open_report(tmp_path / "r.html")
    assert page.count(".verdict") == 1001 and page.count("#test-1001[open] .strokes") == 1
    page.shows("#verdicts + .remark", "To stay under 5 MB, this report leaves out frames and plots of ")


def test_a_fault_that_the_master_misses_at_one_instant_has_no_worst_reaction(page, tmp_path):
    subprocess.run(["cc", "-o", tmp_path / "plc", ROOT / "tests/e2e/audit_conveyor.c"], check=True)
    words = ["--audit", "audit", "--runs", "300", "-m", "spin 60rpm", "wv5800m"]
    words += ["--exec", "./plc emcy-race 1"]
    assert subprocess.run([ENCSIMD, *words], cwd=tmp_path, timeout=900, check=False).returncode == 1
    page.open_report(tmp_path / "audit/report.html")
    rows = texts(page, ".grid tr")
    mixed = [row for row in rows if "✕" in row and "·" in row]
    assert mixed and all(row.endswith("–") for row in mixed), mixed
    assert any(row.endswith("ms of 1 s") for row in rows)
