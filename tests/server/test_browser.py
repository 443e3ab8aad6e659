"""`adacf serve` as a process, and its page in a real browser."""

import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect
from samples import HOSTILE_TITLE

pytestmark = pytest.mark.slow
TOKEN = "a long and random token"


@pytest.fixture
def address(path):
    command = [sys.executable, "-m", "adacf", "serve", path, "--port", "0"]
    variables = os.environ | {"ADACF_TOKEN": TOKEN}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=variables) as process:
        yield re.search(r"http://127\.0\.0\.1:\d+", process.stderr.readline())[0]
        process.kill()


@pytest.mark.parametrize("width", [1280, 360])
def test_the_list_follows_likes_a_user_and_a_filter(browser, address, model, width):
    page, asked, faults = browser.new_page(viewport={"width": width, "height": 700}), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda fault: faults.append(fault))
    page.goto(address)
    page.get_by_label("token").fill(TOKEN)
    page.get_by_role("button", name="Open").click()
    rows = page.locator("#list li")
    expect(rows).to_have_count(10)

    page.get_by_label("Search titles").fill("bold")
    expect(page.locator("#found li div")).to_have_text([HOSTILE_TITLE])
    page.locator("#found button").first.click()
    expect(rows.first).to_contain_text(f"Because of {HOSTILE_TITLE}")
    expect(rows.first).to_contain_text(model.titles_[model.recommend_new([1])["item"][0]])
    assert (page.title(), page.locator("img, b").count()) == ("adacf", 0)
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    first = model.titles_[model.recommend_new([1])["item"][0]]
    rows.first.get_by_text("Dislike").click()
    expect(page.locator("#opinions")).to_contain_text(f"Disliked: {first}")
    expect(page.locator("#list")).not_to_contain_text(first)

    page.get_by_label("pick a user").fill("3")
    expect(rows.first).to_contain_text(model.titles_[model.recommend(3)["item"][0]])
    page.get_by_label("Only where").fill("colour == 'red'")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("the columns are")
    assert faults == []
    assert all(url.startswith(address) for url in asked)
    page.close()
