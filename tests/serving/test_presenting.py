"""A whole round in Chromium: a lecturer, a follower with a laptop and one with a phone."""

import csv

from driver import PHONE, Tab
from playwright.sync_api import expect

MARKUP = '<img src=x onerror="throw Error(1)">'
IS_IN_SIGHT = """([selector, pixels]) => {
  const {top, height} = deep(selector)[0]?.getBoundingClientRect() ?? {};
  return height > 0 && top >= 0 && top + Math.min(height, pixels) <= innerHeight;
}"""
KEEP_SOCKETS = """globalThis.sockets = [];
WebSocket = class extends WebSocket { constructor(...given) { super(...given); sockets.push(this); } };"""


def bar(tab):
    return tab.page.get_by_role("region", name="Lecture")


def card(tab):
    return tab.page.locator("#lesson")


def counts(tab):
    return card(tab).get_by_role("cell")


def sees(tab, *selectors, pixels=10_000):
    for selector in selectors:
        tab.page.wait_for_function(IS_IN_SIGHT, arg=[selector, pixels], polling=100)


def present(tab):
    tab.button("Present").click()
    dialog = tab.page.get_by_role("dialog", name="Follow this tab")
    expect(dialog.get_by_alt_text("QR code")).to_be_visible()
    link = dialog.get_by_role("link").get_attribute("href")
    tab.button("Done").click()
    return link


def ask_again(tab, typed):
    tab.button("Ask again").click()
    tab.control("Answers, one a line").fill(typed)
    tab.button("Ask the class").click()


def new_tab(beside, url):
    tab = Tab(beside.page.context.new_page())
    tab.errors = beside.errors
    tab.page.add_init_script(KEEP_SOCKETS)
    tab.page.goto(url)
    return tab


def test_a_class_votes_blind_watches_and_hears_the_explanation(server, browse, tmp_path):
    lecturer = browse(server.url + "?lesson=instability-n1")
    link = present(lecturer)
    phone, laptop = browse(link, **PHONE), browse(link, color_scheme="dark")
    expect(bar(lecturer)).to_contain_text("Presenting to 2")

    # The question.
    sees(phone, ".lecture", "#lesson-question", ".answers")
    for name in ("Present", "Lessons", "Run the experiment", "Reveal the answer"):
        expect(phone.button(name)).to_be_hidden()
    expect(laptop.page.locator("#regime")).to_contain_text("Predict first")
    laptop.control("All controls").check()
    laptop.control("Model").check()
    expect(laptop.page.get_by_text("Why it is slow")).to_be_attached()
    expect(laptop.page.get_by_text("Why it is slow")).to_be_hidden()
    sees(laptop, ".lecture")
    laptop.control("Lab").check()
    phone.button("No longer").tap()
    laptop.button("A fixed time longer").click()
    expect(card(lecturer)).to_contain_text("2 of 2 voted")
    assert counts(lecturer).count() == 0
    assert phone.serious_findings() == []
    lecturer.button("Show the tally").click()
    expect(counts(phone)).to_have_text(["0", "1", "1"])

    # The lecturer closes the tab, and finds the class again. The second scan of a phone is the same voter.
    lecturer.page.close()
    expect(bar(phone)).to_contain_text("away")
    lecturer = new_tab(lecturer, server.url)
    ask_again(lecturer, "Yes")
    expect(lecturer.page.get_by_role("dialog").get_by_role("alert")).to_contain_text("2 to 8")
    expect(lecturer.control("Answers, one a line")).to_have_value("Yes")
    lecturer.control("Answers, one a line").fill(f"={MARKUP}, A fixed time longer, No longer")
    lecturer.button("Ask the class").click()
    phone.button(f"={MARKUP}").tap()
    expect(card(phone)).to_contain_text("Your vote is in")
    phone.page.close()
    phone = new_tab(phone, link)
    expect(phone.button(f"={MARKUP}")).to_have_attribute("aria-pressed", "true")
    phone.button("A fixed time longer").tap()
    expect(card(phone)).to_contain_text("Your vote is in")
    laptop.button("A fixed time longer").click()
    expect(card(lecturer)).to_contain_text("2 of 2 voted")
    lecturer.button("Show the tally").click()
    expect(counts(lecturer)).to_have_text(["–", "0", "1", "2", "1", "0", "0", "–"])

    # The experiment.
    lecturer.button("Run the experiment").click()
    phone.reach(0.5)
    sees(phone, ".lecture", "#side > .card")
    sees(phone, "#trace-m", pixels=100)
    lecturer.button("Pause").click()
    phone.button("Run").tap()
    expect(phone.messages).to_contain_text("Try it myself")
    expect(bar(phone)).to_contain_text("Following")

    # The phone is locked, and its connections die.
    phone.page.context.set_offline(True)
    phone.page.evaluate("sockets.forEach((each) => each.close())")
    expect(bar(lecturer)).to_contain_text("Presenting to 1")
    lecturer.button("Reveal the answer").click()
    phone.page.context.set_offline(False)
    expect(card(phone)).to_contain_text("You were right")
    sees(phone, "#lesson-answer")

    # One leaves. The lecturer opens another link, and its question reaches them.
    phone.button("Try it myself").tap()
    expect(phone.button("Follow again")).to_be_visible()
    phone.type("D", "9")
    phone.wait_for_address("D", "9")
    lecturer.page.goto(server.url + "?lesson=bath-n1")
    expect(bar(phone)).to_contain_text("New question: If the coupling")
    sees(phone, ".lecture")
    expect(card(laptop)).to_contain_text("Lesson 6")
    phone.button("Follow and answer").tap()
    expect(phone.button("About twice as long")).to_be_visible()
    sees(phone, ".answers")

    lecturer.button("Present").click()
    lecturer.button("Stop presenting").click()
    expect(phone.messages).to_contain_text("presentation is over")
    expect(bar(phone)).to_be_hidden()
    saved = lecturer.download(lecturer.button("Save the tallies"), tmp_path)
    rows = list(csv.DictReader(saved.read_text("utf-8-sig").splitlines()))
    assert [row["votes"] for row in rows] == ["0", "1", "1", "0", "2", "0"]
    assert rows[3]["choice"] == f"'={MARKUP}"
