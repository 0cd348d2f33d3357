"""The panel in a browser."""

import signal

import pytest
from harness import PATIENCE
from selenium.webdriver import ActionChains, Keys


CRANE = """
shafts = ({ name = "drum"; lead = "1200mm"; }, { name = "trolley"; lead = "400mm"; });
autostart = true; set = "6200:0=100"; listen = 0; panel = 0;
nodes = ({ profile = "wv58m"; id = 1; shaft = "drum"; },
         { profile = "wv5800m"; id = 3; shaft = "drum"; gear = 25; },
         { profile = "wv5800m"; id = 4; shaft = "drum"; gear = -3; },
         { profile = "sgh10"; id = 5; shaft = "trolley"; offset = "50mm"; });
"""

# Makes window.plots[TITLE] the plot that was last drawn under that title.
SPY_ON_PLOTS = """
return import("./plot.js").then(({ Plot }) => {
  const draw = Plot.prototype.draw;
  window.plots = {};
  Plot.prototype.draw = function (...rest) {
    window.plots[this.title] = this;
    draw.apply(this, rest);
  };
});
"""

# Lets no request through but those for the state, and notes the longest that one of them has taken.
ONLY_THE_STATE = """
const original = fetch;
window.longestWait = 0;
window.fetch = async (url, options) => {
  if (!url.includes("api/state")) return new Promise(() => {});
  const began = performance.now();
  const response = await original(url, options);
  longestWait = Math.max(longestWait, performance.now() - began);
  return response;
};
"""


def plotted(page, title, member="samples"):
    return page.until(lambda: page.driver.execute_script(f"return plots['{title}']?.{member}"))


@pytest.fixture
def crane(start, tmp_path):
    (tmp_path / "crane.conf").write_text(CRANE)
    return start("-c", tmp_path / "crane.conf")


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
    page.find("#toast[hidden]")
    page.find('[data-object="1017:0"] .save').click()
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
    assert page.find(".tile.faulty .face").get_attribute("title").endswith(" · freeze")
    assert page.count("#trace .row") == 3
    page.find("#trace-pause").click()
    page.until(lambda: page.count("#trace .row:not([hidden])") == 2)


def test_diverging_channels_are_named(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv58mr").booted()
    page.open(daemon)
    daemon.do("node 2 fault jump 90deg")
    page.shows(".diverging", "1 and 2 differ by 90.00°")


def test_a_jog_keeps_a_geared_node_below_overspeed_and_on_the_drums_scale(page, crane):
    crane.do("wait until node all state operational")
    page.open(crane)
    page.driver.execute_script(SPY_ON_PLOTS)
    page.find('[data-shaft="drum"] .jogs button:last-child').click()
    page.shows('[data-shaft="drum"] .hub', "1.200 m1.000 rev")
    crane.do("wait until shaft drum stopped")
    assert crane.do("node 3 get 1003:0") == "0"
    page.shows('[data-shaft="drum"] .legend', "3 ÷ 25")
    page.until(lambda: plotted(page, "Position in m")[-1]["values"] == pytest.approx([1.2] * 3, abs=1e-3))


def test_the_trace_is_in_view_beside_two_shafts_and_has_the_width_of_a_phone(page, crane):
    page.open(crane, width=1280, height=800)
    page.shows('[data-shaft="trolley"] .legend', "5, offset 50 mm")
    trace = page.find("#trace").rect
    assert trace["y"] + trace["height"] <= 800 and trace["height"] >= 50
    assert page.driver.execute_script("return shafts.scrollHeight <= shafts.clientHeight")
    page.open(crane, width=360, height=740)
    assert page.until(lambda: page.find("#trace .words").rect)["width"] > 260
    assert page.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_missing_samples_are_a_gap_but_a_rest_is_a_line(page, start):
    daemon, clock = start("-l", 0, "--panel", 0, "wv5800m").booted(), start("-l", 0, "wv5800m")
    daemon.do("wait 1s")
    page.open(daemon)
    page.driver.execute_script(SPY_ON_PLOTS)

    def crossing(since):
        """The samples on both sides of this time, once there are any."""
        page.until(lambda: plotted(page, "Position in rev")[-1]["time"] > since)
        samples = plotted(page, "Position in rev")
        return next((a, b) for a, b in zip(samples, samples[1:]) if b["time"] > since)

    now = daemon.status()["time"]
    clock.do("wait 2s")
    daemon.do("shaft main spin 60rpm")
    before, after = crossing(now + 1.5)
    assert before["values"] == after["values"] == [0] and not after.get("afterGap")

    now = daemon.status()["time"]
    daemon.process.send_signal(signal.SIGSTOP)
    clock.do("wait 2s")
    daemon.process.send_signal(signal.SIGCONT)
    before, after = crossing(now + 1.5)
    assert after["afterGap"] and after["values"] != before["values"]


def test_cams_are_shown_and_switch(page, start):
    settings = ["--set", "6311:1=1000", "--set", "6321:1=2000", "--set", "6301:1=2"]
    daemon = start("-l", 0, "--panel", 0, *settings, "cia406").booted()
    page.open(daemon)
    page.driver.execute_script(SPY_ON_PLOTS)
    page.shows("#cams", "Cam 2 off 1000 to 2000")
    assert [band["label"] for band in plotted(page, "Position in rev", "bands")] == ["node 1, cam 2"]
    daemon.do("node 1 set 6003:0 1500")
    page.shows("#cams .on", "Cam 2 on")


def test_an_overloaded_wire_shows_its_figures(page, start):
    words = ["--wire", "--bitrate", "20k", "--autostart", "--set", "6200:0=10", "wv5800m:1-3"]
    page.open(start("-l", 0, "--panel", 0, *words))
    page.shows("#buses .bad", "of 20 kbit/s · longest wait")
    page.shows("#buses", " replaced")


def test_signals_and_verdicts_are_shown_as_they_come(page, start, tmp_path):
    (tmp_path / "plc.scn").write_text(
        """signal run = frame 205 u8@0 & 0x01
        test "<b>starts</b>"
          wait until run == 1 within 600s
        end
        test "stops"
          rig reset
          expect run == 0
        end
        wait 1h
        """
    )
    daemon = start("-l", 0, "--panel", 0, "--scenario", tmp_path / "plc.scn", "wv5800m")
    page.open(daemon)
    page.shows("#signals", "run no value")
    page.shows("#tests [data-state=running]", "<b>starts</b>")
    page.shows("#tally", "0 passed, 0 failed, 2 to go")
    dial, plc = page.find(".dial"), daemon.slcan()
    plc.send("205#03")
    page.shows("#tests [data-state=passed]", "s of 600 s")
    page.shows("#tests [data-state=failed]", "plc.scn:7: ")
    page.shows("#tally", "1 passed, 1 failed")
    plc.send("205#03")
    page.shows("#signals", "run 1")
    assert page.find(".dial") == dial, "the reset rebuilt the page"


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
    page.shows("#connection", "The run has ended")
    start("-l", 0, "--panel", port, "sgh10:1-127")
    page.until(lambda: page.count(".tile") == 127)
    page.shows("#connection", "Live")


def test_a_quiet_bus_is_shown_at_once(page, start):
    """No frame is cyclic, so the daemon holds the page's request until something happens."""
    daemon = start("-l", 0, "--panel", 0, "wv58mr", "sgh10:3").booted()
    daemon.do("wait 2s")
    page.open(daemon)
    for _ in range(3):
        page.find(".jogs button:last-child").click()
    page.shows(".hub", "3.000 rev")
    daemon.do("wait until shaft main stopped")
    # Now only the held request is left, so no other HTTP traffic can make the daemon answer it.
    page.driver.execute_script(ONLY_THE_STATE)
    daemon.do("wait 2s")
    daemon.slcan().send("000#0103")
    page.find('[data-node="3"][data-state=operational]')
    assert page.driver.execute_script("return longestWait") > 300


def test_a_daemon_that_does_not_answer_is_not_live(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv5800m").booted()
    page.open(daemon)
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        page.shows("#connection", "The daemon does not answer")
        assert page.count("#scenario[aria-disabled=true]:not([href]), #log:not([href])") == 2
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    page.find("[data-connection=live] #scenario[href]")
    daemon.process.kill()
    daemon.process.wait()
    page.shows("#connection", "Reconnecting")


def test_nodes_are_started_and_stopped_and_frames_are_sent(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv58mr", "sgh10:3").booted()
    page.open(daemon)
    page.find("#nmt-start").click()
    page.shows("#census", "1 Operational · 2 Pre-operational")
    page.find("#start-all").click()
    page.shows("#census", "3 Operational")
    page.find("#command").send_keys("send 080#", Keys.ENTER)
    page.shows("#trace", "position 0")
    page.find("#nmt-stop").click()
    page.find('[data-node="1"][data-state=stopped]')
    page.find("#stop-all").click()
    page.shows("#census", "3 Stopped")


def test_the_last_verdict_and_the_end_of_the_run_are_shown(page, start, tmp_path):
    (tmp_path / "plc.scn").write_text('test "starts"\n  wait until frame 205#01 within 600s\nend\n')
    daemon = start("-l", 0, "--panel", 0, "--scenario", tmp_path / "plc.scn", "wv5800m")
    page.open(daemon)
    daemon.slcan().send("205#01")
    page.shows("#connection", "The run has ended")
    assert page.find("#tally").text == "1 passed, 0 failed"
    assert daemon.process.wait(PATIENCE) == 0


def test_a_step_after_stop_starts_from_where_the_shaft_is(page, start, tmp_path):
    (tmp_path / "slow.conf").write_text('nodes = ({ profile = "wv5800m"; gear = 500; });')
    daemon = start("-l", 0, "--panel", 0, "-c", tmp_path / "slow.conf").booted()
    page.open(daemon)
    for _ in range(5):
        page.find(".jogs button:last-child").click()
    page.find(".controls button[type=button]").click()
    page.until(lambda: (shaft := daemon.status()["shafts"][0])["stopped"] and shaft["position_rev"] > 0)
    stopped = daemon.status()["shafts"][0]["position_rev"]
    page.shows(".hub", f"{stopped:.3f} rev")
    page.find(".jogs button:nth-child(2)").click()
    target = pytest.approx(stopped - 10 / 360, abs=2e-3)
    page.until(lambda: (shaft := daemon.status()["shafts"][0])["stopped"] and shaft["position_rev"] == target)


def test_emcys_and_warnings_stay_in_view(page, start):
    daemon = start("-l", 0, "--panel", 0, "--autostart", "--set", "6200:0=1", "wv5800m:1-2")
    daemon.do("wait until node all state operational")
    page.open(daemon)
    daemon.do("node 1 fault error-passive")
    page.shows("#alarms", "node 1 EMCY 8120h")
    for line in ["send 000#8002", "node 2 set 1800:1 0x80000182", "node 2 set 1800:1 0x181", "send 000#0102"]:
        daemon.do(line)
    page.shows("#alarms", "Warning")
    page.shows("#alarms", daemon.logged(r".*181h.*")[0])
    page.find("#alarms-clear").click()
    page.find("#alarms-card[hidden]")


def test_a_wrap_does_not_flatten_the_plot(page, start):
    daemon = start("-l", 0, "--panel", 0, "wv5800m").booted()
    page.open(daemon)
    page.driver.execute_script(SPY_ON_PLOTS)
    page.find(".jogs button:first-child").click()
    page.until(lambda: plotted(page, "Position in rev")[-1]["values"] == [-1])
    assert "past the wrap of 1" in plotted(page, "Position in rev", "note")


def test_a_drive_shows_its_state_and_takes_its_switches(page, start):
    daemon = start("-l", 0, "--panel", 0, "cia402:4").booted()
    page.open(daemon)
    page.shows(".tile", "Switch on disabled")
    for line in ["6060:0 3", "60FF:0 10000", "6040:0 6", "6040:0 7", "6040:0 15"]:
        daemon.do(f"node 4 set {line}")
    page.shows(".tile", "Operation enabledprofile velocity")
    page.shows(".shaft .bar", "60.0 rpm · turned by node 4")
    page.find(".controls[inert]")
    page.find("[data-input=home][aria-pressed=false]").click()
    page.find("[data-input=home][aria-pressed=true]")
    assert daemon.status()["nodes"][0]["drive"]["inputs"]["home"]
    daemon.do("node 4 fault overcurrent")
    page.shows(".drive-state.bad", "Fault")


def test_an_io_module_shows_its_pins_and_has_buttons(page, start):
    daemon = start("-l", 0, "--panel", 0, "cia401:6").booted()
    page.open(daemon)
    page.find('[data-input="9"][aria-pressed=false]').click()
    page.shows(".tile", "inputs on: 9outputs on: none")
    assert daemon.do("node 6 get 6000:2") == "1"
    daemon.do("node 6 set 6200:1 5")
    page.shows(".tile", "outputs on: 1 3")
    page.find('[data-output="3"].on')
    page.find('[data-analog="2"]').send_keys(Keys.CONTROL, "a", Keys.NULL, "-120", Keys.ENTER)
    page.until(lambda: daemon.status()["nodes"][0]["io"]["analog_inputs"][1] == -120)
    page.find('[data-input="9"][aria-pressed=true]').click()
    page.shows(".tile", "inputs on: none")
