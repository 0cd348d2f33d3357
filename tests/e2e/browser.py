"""Headless Chromium on the front panel or on a report."""

import os
import shutil

from harness import PATIENCE
from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
]


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        # Chromium's sandbox does not start as root.
        for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)

    def resize(self, width=1440, height=900, scheme="light"):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def open_report(self, path, anchor="", **screen):
        self.resize(**screen)
        self.driver.get("about:blank")
        self.driver.get(path.as_uri() + anchor)
        self.find("h1")

    def open(self, daemon, **screen):
        self.resize(**screen)
        self.driver.get(daemon.logged(r"panel on (\S+)")[1])
        self.find("body[data-connection=live] #dictionary:not([inert]) tr")

    def until(self, condition, what=""):
        ignored = (NoSuchElementException, StaleElementReferenceException)
        return WebDriverWait(self.driver, PATIENCE, 0.05, ignored).until(lambda _: condition(), what)

    def find(self, selector):
        """Waits for the element."""
        return self.until(lambda: self.driver.find_element(By.CSS_SELECTOR, selector), selector)

    def count(self, selector):
        return len(self.driver.find_elements(By.CSS_SELECTOR, selector))

    def shows(self, selector, text):
        """Waits until the element has this text in it."""
        self.until(lambda: text in self.find(selector).get_attribute("textContent"), f"{text} in {selector}")
