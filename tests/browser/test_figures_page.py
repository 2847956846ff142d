"""What leaves the page from a plot's camera."""

import csv
import struct
from xml.etree import ElementTree

import numpy as np
import pytest

SVG = "{http://www.w3.org/2000/svg}"


def open_camera(tab, plot):
    tab.page.locator(plot).locator(".camera").click()
    return tab.page.get_by_role("dialog", name="Save this plot")


def saved(tab, dialog, kind, folder):
    return tab.download(dialog.get_by_role("button", name=kind), folder)


def words_in(path):
    root = ElementTree.parse(path).getroot()
    assert not list(root.iter(f"{SVG}image"))
    assert root.find(f"{SVG}path").get("fill") == "#FFFFFF"
    return ["".join(text.itertext()) for text in root.iter(f"{SVG}text")]


def rows_in(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def test_plots_save_on_white_with_their_words_and_numbers(open_page, tmp_path):
    tab = open_page("?N=300&seed=1&full=1", color_scheme="dark").reach(1)
    tab.pause()
    dialog = open_camera(tab, "#trace-m")
    words = words_in(saved(tab, dialog, "SVG", tmp_path))
    assert {"time t", "equilibrium", "N = 300"} <= set(words)
    assert any("D = 5" in each and "seed = 1" in each for each in words)
    assert struct.unpack(">II", saved(tab, dialog, "PNG", tmp_path).read_bytes()[16:24]) == (2880, 1620)
    rows = rows_in(saved(tab, dialog, "CSV", tmp_path))
    t, m = np.array([row[1:3] for row in rows if row[0] == "this run"], float).T
    assert t[-1] == pytest.approx(tab.time, abs=0.06)
    dialog.get_by_label("Decimal commas").check()
    other = rows_in(saved(tab, dialog, "CSV", tmp_path), delimiter=";")
    assert other[1:] == [[row[0], *(cell.replace(".", ",") for cell in row[1:])] for row in rows[1:]]
    tab.page.keyboard.press("Escape")

    tab.button("Save").click()
    traces = tab.download(tab.button("Traces as CSV"), tmp_path)
    assert traces.name.startswith("spinlab-run-n1-D5-N300-energy0.0212-")
    assert traces.read_text().startswith("t;m;")
    exact = np.char.replace(np.array(rows_in(traces, delimiter=";")[1:])[:, :2], ",", ".").astype(float)
    assert "." not in traces.read_text()
    assert m[:-1] == pytest.approx(np.interp(t[:-1], *exact.T), rel=1e-4)

    sphere = saved(tab, open_camera(tab, "#spin-view"), "SVG", tmp_path)
    assert {"z", "m", "starting latitude"} <= set(words_in(sphere))
    assert len(list(ElementTree.parse(sphere).iter(f"{SVG}path"))) > 300


def test_a_label_stays_text_in_the_svg_and_the_csv(open_page, tmp_path):
    label = '=1+1, "</text><script>alert(1)</script>&amp;'
    tab = open_page().reach(0.1)
    tab.page.evaluate(
        """(label) => {
          const { framed } = spinlabScript("picture.js");
          const rows = [["series", "x"], [label, 0.5]];
          const describe = () => ({ caption: `${label}\\u0001`, key: [{ label }], rows });
          const { frame, name } = framed(document.createElement("div"), () => {}, describe);
          name(label);
          deep(".traces.spinlab")[0].append(frame);
          frame.querySelector("button").click();
        }""",
        label,
    )
    dialog = tab.page.get_by_role("dialog", name="Save this plot")
    assert words_in(saved(tab, dialog, "SVG", tmp_path)) == [label, label]
    assert rows_in(saved(tab, dialog, "CSV", tmp_path))[1] == [f"'{label}", "0.5"]
