"""A lecturer and a class, in Chromium."""

from playwright.sync_api import expect

MARKUP = '<img src=x onerror="throw Error(1)">'


def bar(tab):
    return tab.page.get_by_role("region", name="Lecture")


def answers(tab):
    return bar(tab).get_by_role("group", name="Prediction").locator(".choice")


def present(tab):
    tab.button("Present").click()
    dialog = tab.page.get_by_role("dialog", name="Follow this tab")
    expect(dialog.get_by_alt_text("QR code")).to_be_visible()
    link = dialog.get_by_role("link").get_attribute("href")
    tab.button("Done").click()
    return link


def test_a_class_predicts_follows_leaves_and_comes_back(server, browse):
    lecturer = browse(server.url + "?lesson=instability-n1")
    link = present(lecturer)
    student = browse(link, width=390, height=800)
    expect(bar(lecturer)).to_contain_text("Presenting to 1")
    expect(student.page.get_by_text("Growth out of noise").filter(visible=True)).to_be_visible()
    expect(student.button("Present")).to_be_hidden()

    answers(student).nth(0).click()
    answers(student).nth(1).click()
    expect(answers(lecturer).locator("b")).to_contain_text(["0", "1"])
    expect(bar(student)).not_to_contain_text("so far")
    assert lecturer.page.evaluate("history.state.spinlab") not in student.page.content()

    lecturer.page.reload()
    expect(bar(lecturer)).to_contain_text("1 prediction so far")
    expect(bar(lecturer)).to_contain_text("Presenting to 1")
    lecturer.button("Run the experiment").click()
    student.reach(1)
    expect(answers(student).nth(1)).to_be_disabled()
    expect(answers(student).locator("b")).to_contain_text(["0", "1"])

    lecturer.button("Ask again").click()
    lecturer.control("Answers, one a line").fill(f"{MARKUP}\nNo")
    lecturer.button("Ask the class").click()
    expect(answers(student)).to_have_text([MARKUP, "No"])

    lecturer.type("D", "7")
    expect(student.field("D")).to_have_value("7")
    student.page.reload()
    assert student.page.url == link
    student.button("Try it myself").click()
    student.wait_for_address("D", "7")
    student.type("D", "9")
    student.wait_for_address("D", "9")
    expect(bar(lecturer)).to_contain_text("Presenting to 0")
    expect(lecturer.field("D")).to_have_value("7")
    student.button("Follow again").click()
    expect(student.field("D")).to_have_value("7")

    lecturer.button("Present").click()
    lecturer.button("Stop presenting").click()
    expect(student.messages).to_contain_text("presentation is over")
    expect(bar(student)).to_be_hidden()
