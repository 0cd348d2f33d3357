"""The panel in a browser."""

import pytest
from browser import Browser
from selenium.webdriver import ActionChains, Keys


@pytest.fixture(scope="module")
def chromium():
    browser = Browser()
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, start):
    chromium.driver.get_log("browser")
    yield chromium
    errors = [entry for entry in chromium.driver.get_log("browser") if entry["source"] != "network"]
    chromium.driver.get("about:blank")
    assert errors == []


def test_dragging_the_dial_changes_the_pdo(page, start):
    daemon = start("-l", 0, "--panel", 0, "--autostart", "--set", "6200:0=20", "wv5800m")
    page.open(daemon)
    bus = daemon.slcan()
    assert bus.receive("181") == "181#000000000000"
    hand = ActionChains(page.driver).move_to_element_with_offset(page.find(".dial"), 0, -60).click_and_hold()
    hand.move_by_offset(42, 18).move_by_offset(18, 42).release().perform()
    page.until(
        lambda: abs(int(daemon.do("node 1 get 6004:0")) - 4096) < 60
        and daemon.status()["shafts"][0]["stopped"]
    )
    position = int(daemon.do("node 1 get 6004:0"))
    assert bus.receive(f"181#{position.to_bytes(4, 'little').hex().upper()}")
    page.shows(".tile .position", str(position))


def test_a_fault_switch_gives_the_emcy_and_lights_the_led(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv5800m").booted()
    page.open(daemon)
    bus = daemon.slcan()
    page.find(".tile [data-led=error][data-blink=off]")
    page.find("#faults:not([inert]) [data-fault=error-passive]").click()
    assert bus.receive("081") == "081#2081110000000000"
    light = page.find(".tile [data-led=error][data-blink=single-flash] span")
    page.until(lambda: light.value_of_css_property("opacity") == "1")
    page.until(lambda: light.value_of_css_property("opacity") == "0")
    page.shows("#trace", "EMCY 8120h")
    page.find("[data-fault=error-passive]:checked").click()
    assert bus.receive("081") == "081#0000000000000000"


def test_the_keyboard_is_enough(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv5800m:1-3").booted()
    page.open(daemon, width=768, height=1024, scheme="dark")
    page.find(".dial").send_keys(Keys.PAGE_UP, Keys.PAGE_UP)
    page.shows(".tile .position", "8192")
    page.find(".tile .face").send_keys(Keys.ARROW_RIGHT)
    page.shows("#node-title", "Node 2")
    page.find("#power").send_keys(Keys.SPACE)
    page.find('[data-node="2"][data-state=off]')
    page.find(".controls input[type=number]").send_keys(Keys.ENTER)
    page.until(lambda: daemon.status()["shafts"][0]["speed_rpm"] == 60)
    assert page.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_the_dictionary_is_searched_and_edited(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv5800m").booted()
    page.open(daemon)
    page.find("#search").send_keys("heartbeat")
    page.until(lambda: page.count("#dictionary tr:not([hidden])") == 1)
    field = page.find('[data-object="1017:0"] input')
    field.send_keys(Keys.BACKSPACE, "5", Keys.ENTER)
    page.shows("#toast", "takes 0, 10 to 65535")
    field.send_keys("00", Keys.ENTER)
    page.shows('[data-object="1017:0"] .factory', "factory 0")
    page.shows('[data-object="1017:0"] .unsaved', "unsaved")
    daemon.do("node 1 set 1010:1 0x65766173")
    page.find('[data-object="1017:0"] .unsaved:empty')


def test_the_trace_gives_reasons_filters_and_pauses(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv5800m").booted()
    page.open(daemon)
    bus = daemon.slcan()
    bus.send("601#2F001A0000000000")
    page.shows("#trace .alarm", "this device's mapping is fixed")
    page.find("#trace-filter").send_keys("boot-up")
    page.until(lambda: page.count("#trace .row:not([hidden])") == 1)
    page.find("#trace-pause").click()
    bus.send("000#8101")
    daemon.do("node 1 fault freeze")
    page.find(".tile.faulty")
    assert page.count("#trace .row") == 3
    page.find("#trace-pause").click()
    page.until(lambda: page.count("#trace .row:not([hidden])") == 2)


def test_diverging_channels_are_named(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv58mr").booted()
    page.open(daemon)
    daemon.do("node 2 fault jump 90deg")
    page.shows(".diverging", "1 and 2 differ by 90.00°")


def test_names_stay_text(page, start, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    (tmp_path / "odd.eds").write_text(
        f"[2000]\nParameterName={markup}\nDataType=9\nAccessType=ro\nDefaultValue=<b>\n"
    )
    page.open(start("-l", 0, "--panel", 0, tmp_path / "odd.eds"))
    page.shows('[data-object="2000:0"]', markup + "<b>")
    assert page.count("main img, #dictionary b") == 0


def test_the_page_finds_a_restarted_daemon(page, start):
    first = start("-l", 0, "--panel", 0, "wv5800m")
    page.open(first)
    port = first.logged(r"panel on \S+:(\d+)")[1]
    first.stop()
    page.shows("#connection", "Reconnecting")
    start("-l", 0, "--panel", port, "sgh10:1-127")
    page.until(lambda: page.count(".tile") == 127)
    page.shows("#connection", "Live")
